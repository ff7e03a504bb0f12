import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { build, debfarm, readReport } from "../support/debfarm.js";
import { DH_RULES, QUICK_RULES } from "../support/packaging.js";
import { type Files, makeProject, type Project, type ProjectOptions, TRIXIE } from "../support/project.js";

interface Case extends ProjectOptions {
  /** Written after the commit. */
  untracked?: Files;
  /** The matrix's `defaults`. */
  settings?: object;
}

/** Builds a package that must fail, and returns what the report says, once the terminal has said the same. */
async function failureOf({ untracked = {}, settings = {}, ...options }: Case) {
  const project = await makeProject({ ...options, matrix: { defaults: settings } });
  await project.write(untracked);
  const { code, stdout, stderr } = await debfarm(["build"], { cwd: project.dir });
  expect(code, stdout + stderr).toBe(1);
  const [{ status, attempts, error }] = (await readReport(project)).builds;
  expect(status).toBe("failed");
  expect(attempts).toBeLessThanOrEqual(1);
  const shown = (stdout + stderr).replace(/\s+/g, " ");
  expect(shown).toContain(error?.message.replace(/\s+/g, " "));
  expect(shown).toContain(error?.hint);
  return error;
}

function explained(kind: string, message: string | RegExp, hint: string, phase = "build") {
  return {
    kind,
    phase,
    message: typeof message === "string" ? expect.stringContaining(message) : expect.stringMatching(message),
    hint: expect.stringContaining(hint),
  };
}

/** Rules that run these commands and no others, which is seconds quicker than all of dh. */
function running(...commands: string[]): Pick<Case, "rules" | "buildDepends"> {
  return {
    buildDepends: "debhelper-compat (= 13)",
    rules: `#!/usr/bin/make -f\nclean:\nbuild-arch binary-arch:\n${commands.map((command) => `\t${command}\n`).join("")}`,
  };
}

const MAIN = "int main(void) { return 0; }\n";

describe("a build dependency that cannot be installed", () => {
  it("is named, with the version that the release has", async () => {
    expect(await failureOf({ buildDepends: ["make (>= 99)", "no-such-package"] })).toMatchObject(
      explained(
        "unmet-dependency",
        /make \(>= 99\), but debian\/trixie has make 4\.\d.*\n.*no-such-package, but debian\/trixie has no such package/,
        "Build-Depends",
        "deps",
      ),
    );
  });

  it("is a compat level that the release lacks", async () => {
    expect(await failureOf({ rules: "dh", buildDepends: "debhelper-compat (= 99)" })).toMatchObject(
      explained("debhelper-compat", /\(= 99\), but debian\/trixie has levels \d+ to 13/, "(= 13)", "deps"),
    );
  });
});

describe("something that Build-Depends should list", () => {
  it("is a header", async () => {
    const files = { "main.c": `#include <openssl/ssl.h>\n${MAIN}` };
    const error = await failureOf({ script: "cc -c main.c", files });
    expect(error).toMatchObject(
      explained("missing-header", "openssl/ssl.h", "Add libssl-dev to Build-Depends"),
    );
    expect(error?.lines).toContainEqual(expect.stringMatching(/^main\.c:1:\d+: fatal error/));
  });

  it("is a library", async () => {
    expect(await failureOf({ script: "cc main.c -lsqlite3", files: { "main.c": MAIN } })).toMatchObject(
      explained("missing-library", "libsqlite3", "Add libsqlite3-dev to Build-Depends"),
    );
  });

  it("is a command", async () => {
    expect(await failureOf({ script: "ninja" })).toMatchObject(
      explained("missing-command", "command ninja", "Add ninja-build to Build-Depends"),
    );
  });

  it("is a Perl module", async () => {
    expect(await failureOf({ script: "perl -MLWP::UserAgent -e 1" })).toMatchObject(
      explained("missing-perl-module", "LWP::UserAgent", "Add libwww-perl to Build-Depends"),
    );
  });

  it("is a debhelper add-on", async () => {
    expect(await failureOf({ rules: DH_RULES.replace("$@", () => "$@ --with python3") })).toMatchObject(
      explained("missing-debhelper-addon", "python3", "Add dh-python to Build-Depends"),
    );
  });

  // One list, so that the two share an image.
  const buildDepends = ["pkgconf", "python3-minimal"];

  it("is a pkg-config module", async () => {
    expect(await failureOf({ buildDepends, script: "pkg-config --cflags libsystemd" })).toMatchObject(
      explained("missing-pkg-config", "libsystemd", "Add libsystemd-dev to Build-Depends"),
    );
  });

  it("is a Python module", async () => {
    expect(await failureOf({ buildDepends, script: "python3 -c 'import yaml'" })).toMatchObject(
      explained("missing-python-module", "yaml", "Add python3-yaml to Build-Depends"),
    );
  });
});

describe("a fault in the package", () => {
  it("is a download during the build", async () => {
    const script = "/usr/lib/apt/apt-helper -o Acquire::Retries=0 download-file http://files.invalid/a a";
    expect(await failureOf({ script })).toMatchObject(
      explained("network-access", "files.invalid", "network: record"),
    );
  });

  it("is a file that git does not track", async () => {
    const files = { "src/main.c": `#include "new.h"\n${MAIN}` };
    expect(
      await failureOf({ script: "cc -c src/main.c", files, untracked: { "src/new.h": "" } }),
    ).toMatchObject(explained("untracked-file", "src/new.h", "`git add src/new.h`"));
  });

  it("is a patch that does not apply", async () => {
    const files = {
      "debian/patches/series": "greeting.patch\n",
      "debian/patches/greeting.patch":
        "--- a/message.txt\n+++ b/message.txt\n@@ -1 +1 @@\n-goodbye\n+farewell\n",
    };
    expect(await failureOf({ version: "1.0-1", files })).toMatchObject(
      explained("patch-failed", "greeting.patch does not apply to message.txt", "quilt refresh"),
    );
  });

  it("is a failing test", async () => {
    const files = { Makefile: "check:\n\t@echo 'PASS: adds'; echo 'FAIL: divides'; false\n" };
    expect(await failureOf({ ...running("dh_auto_test"), files })).toMatchObject(
      explained("tests-failed", /tests failed: divides$/, "nocheck"),
    );
  });

  it("is a level in debian/compat that debhelper lacks", async () => {
    const files = { "debian/compat": "99\n" };
    expect(await failureOf({ rules: "dh", buildDepends: "debhelper", files })).toMatchObject(
      explained("debhelper-compat", "the level in debian/compat", "debhelper-compat (= 13)"),
    );
  });

  it("is a level in DH_COMPAT that debhelper lacks", async () => {
    expect(await failureOf(running("DH_COMPAT=99 dh_install"))).toMatchObject(
      explained("debhelper-compat", /the highest in debian\/trixie is 1\d/, "Lower the level"),
    );
  });

  it("is a file that no package takes", async () => {
    const rules = running("install -D message.txt debian/tmp/usr/share/forgotten.txt", "dh_missing");
    expect(await failureOf(rules)).toMatchObject(
      explained("dh-missing", "usr/share/forgotten.txt", "debian/not-installed"),
    );
  });

  it("is a listed file that was never built", async () => {
    const files = { "debian/install": "usr/bin/absent\n" };
    expect(await failureOf({ ...running("dh_install"), files })).toMatchObject(
      explained("missing-file", "dh_install cannot find usr/bin/absent", "Correct the path"),
    );
  });

  it("is of no known kind, and shows as its first real error", async () => {
    const files = {
      "main.c": "int main(void) { return undeclared; }\n",
      Makefile: "all: main.o noise\nnoise:\n\t-git describe\n\t@seq 50000\n",
    };
    expect(await failureOf({ script: "make -k", files })).toMatchObject(
      explained("build-failed", /^main\.c:1:\d+: error: .undeclared. undeclared/, `debfarm shell ${TRIXIE}`),
    );
  });
});

describe("the next step that a hint gives", () => {
  async function failedThenFixed(project: Project, fix: (hint: string) => Promise<unknown>) {
    const { code, stdout } = await debfarm(["build", "--quiet"], { cwd: project.dir });
    expect(code, stdout).toBe(1);
    const [{ error }] = (await readReport(project)).builds;
    await fix(error?.hint ?? "");
    expect((await build(project))[0].status).toBe("built");
    return { error, stdout };
  }

  it("builds a package whose rules give files to root", async () => {
    const project = await makeProject({ script: 'cp message.txt "$OUT"; chown root:root "$OUT"/*' });
    const control = (await project.read("debian/control")).replace("Rules-Requires-Root: no\n", "");
    await project.write({ "debian/control": control });
    const { error } = await failedThenFixed(project, (hint) =>
      project.write({ "debian/control": control.replace("\n", `\n${/`(.*?)`/.exec(hint)?.[1]}\n`) }),
    );
    expect(error?.kind).toBe("needs-root");
  });

  it("builds a package whose rules demand a profile", async () => {
    const demand =
      "ifeq (,$(filter pkg.tiny.lite,$(DEB_BUILD_PROFILES)))\n$(error Choose a flavour)\nendif\n";
    const project = await makeProject({ rules: QUICK_RULES + demand });
    await failedThenFixed(project, (hint) =>
      project.setMatrix({ defaults: parse(/`(.*?)`/.exec(hint)?.[1] ?? "") }),
    );
  });

  it("builds a package whose header is in a submodule, and --quiet ends with the warning", async () => {
    const widget = await makeProject({ files: { "widget.h": "" } });
    const files = { "main.c": `#include <widget.h>\n${MAIN}` };
    const project = await makeProject({
      files,
      script: "seq -f 'noise %g' 100; cc -Ivendor/widget -c main.c",
    });
    await project.git("-c", "protocol.file.allow=always", "submodule", "add", widget.dir, "vendor/widget");
    await project.commit();
    await project.git("submodule", "deinit", "--all");
    const { error, stdout } = await failedThenFixed(project, (hint) =>
      project.git(...(/`git (.*?)`/.exec(hint)?.[1].split(" ") ?? [])),
    );
    expect(`${error?.message} ${error?.hint}`).toContain("vendor/widget");
    expect(stdout).toMatch(
      /\nwarning: Submodules that are not checked out: .*vendor\/widget.*\n\n1 failed in/,
    );
    expect(stdout).toContain("] noise 100\n");
    expect(stdout).not.toContain("noise 50");
  });
});

describe("a build that reaches its limit of", () => {
  it("memory", async () => {
    const script = `perl -e 'push @all, "x" x 1e7 while 1'`;
    expect(await failureOf({ script, settings: { limits: { memory: "128M" } } })).toMatchObject(
      explained("out-of-memory", "128 MiB", "limits.memory"),
    );
  });

  it("disk", async () => {
    expect(await failureOf({ script: "cp message.txt /dev/full" })).toMatchObject(
      explained("out-of-disk", "disk space", "debfarm prune"),
    );
  });

  it("processes", async () => {
    const script = "for i in $(seq 100); do sleep 20 >/dev/null 2>&1 & done";
    expect(await failureOf({ script, settings: { limits: { processes: 40 } } })).toMatchObject(
      explained("process-limit", "its limit is 40", "limits.processes"),
    );
  });

  it("time", async () => {
    expect(await failureOf({ script: "sleep 600", settings: { timeout: "3s" } })).toMatchObject(
      explained("timeout", "within 3s", "`timeout`"),
    );
  });

  it("silence", async () => {
    expect(await failureOf({ script: "sleep 600", settings: { limits: { silence: "3s" } } })).toMatchObject(
      explained("silence", "nothing for 3s", "limits.silence"),
    );
  });

  it("log size", async () => {
    expect(await failureOf({ script: "yes again", settings: { limits: { log: "1M" } } })).toMatchObject(
      explained("log-limit", "more than 1 MiB", "limits.log"),
    );
  });
});

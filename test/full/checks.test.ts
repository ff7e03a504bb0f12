import { dirname } from "node:path";
import { describe, expect, test } from "vitest";
import { startAptRepo } from "../support/apt-repo.js";
import { TRIXIE_ARM64 } from "../support/arm.js";
import { checkedProject, outcomes, runChecks, stanzas } from "../support/checks.js";
import { makeDeb } from "../support/deb.js";
import { debfarm } from "../support/debfarm.js";
import { debianDsc } from "../support/debian-archive.js";
import { makePackages } from "../support/packages.js";
import { BOOKWORM, makeProject, TRIXIE } from "../support/project.js";

describe("lintian", () => {
  test("passes Debian's tree, source package and all, and says nothing of the version's suffix", async () => {
    const defaults = { checks: ["lintian"], build: "full" };
    const project = await makeProject({ matrix: { defaults, source: { path: await debianDsc("tree") } } });

    const { code, output, check, log } = await runChecks(project, ["--rebuild"]);

    expect(code, output).toBe(0);
    expect(check.status).toBe("passed");
    expect(log).toContain("Lintian v");
    expect(log).not.toMatch(/~debian|nmu|version-number|distribution|explicit-entry/);
  });

  test("fails at the level that is set, less the tags that are ignored", async () => {
    const project = await checkedProject(
      { checks: ["lintian"] },
      { files: { "root/tiny/usr/bin/tiny": "#!/bin/sh\n" } },
    );
    const withSettings = async (lintian: object) => {
      await project.setMatrix({ defaults: { checks: ["lintian"], lintian } });
      return runChecks(project);
    };

    const broken = await runChecks(project);
    const ignore = broken.check.items.filter(({ outcome }) => outcome === "error").map(({ name }) => name);
    const lenient = await withSettings({ ignore });
    const strict = await withSettings({ ignore, "fail-on": "warning" });

    expect(broken.code).toBe(1);
    expect(broken.check.error).toMatchObject({
      kind: "lintian-failed",
      message: expect.stringContaining("no-copyright-file"),
    });
    expect(lenient.code, lenient.output).toBe(0);
    expect(outcomes(lenient.check)["no-manual-page"]).toBe("warning");
    expect(strict.code).toBe(1);
    expect(strict.check.error?.message).toContain("no-manual-page");
  });
});

describe("install", () => {
  test("takes debconf's defaults, and finds a postrm that needs a dependency on purge", async () => {
    const project = await checkedProject(
      { checks: ["install"] },
      {
        binaries: ["tiny; any; Depends: debconf, tree"],
        files: {
          "root/tiny/DEBIAN/templates":
            "Template: tiny/colour\nType: string\nDefault: mauve\nDescription: Colour?\n",
          "root/tiny/DEBIAN/postinst":
            '#!/bin/sh\n. /usr/share/debconf/confmodule\ndb_input critical tiny/colour\ndb_go\ndb_get tiny/colour\necho "chose $RET" >&2\n',
          "root/tiny/DEBIAN/postrm": "#!/bin/sh\ntree --version\n",
        },
      },
    );

    const { code, check, log } = await runChecks(project);

    expect(code).toBe(1);
    expect(log).toContain("chose mauve");
    expect(check.error?.message).toBe("install tiny: the packages could not be purged");
  });

  test("upgrades from a repository, and finds a file that moved without Replaces", async () => {
    const exact = { Depends: "tiny-data (= 0.9)" };
    const repo = await startAptRepo(
      [
        { name: "tiny", version: "0.9", fields: exact },
        { name: "tiny-data", version: "0.9", files: { "usr/share/tiny/message.txt": "old\n" } },
        { name: "tiny-data", version: "2.0" },
      ],
      { credentials: "user:hush-hush-hush" },
    );
    const defaults = { checks: ["install"], "upgrade-from": repo.entry };
    const data = "tiny-data; all; Depends: tiny";
    const careless = await checkedProject(defaults, { binaries: ["tiny; any"] });
    const careful = await checkedProject(defaults, {
      binaries: ["tiny; any; Breaks: tiny-data (<< 1.0~); Replaces: tiny-data (<< 1.0~)", data],
    });

    const good = await runChecks(careful);
    await repo.publish({
      name: "tiny-data",
      version: "2.0",
      files: { "usr/share/tiny/message.txt": "old\n" },
    });
    await repo.publish({ name: "tiny", version: "0.9", fields: { Depends: "tiny-data" } });
    const bad = await runChecks(careless, ["--refresh"]);

    expect(good.code, good.output).toBe(0);
    expect(outcomes(good.check)["upgrade tiny-data, tiny from 0.9"]).toBe("passed");
    expect(outcomes(bad.check)).toEqual({ "install tiny": "passed", "upgrade tiny from 0.9": "failed" });
    expect(bad.check.error?.lines?.join("\n")).toContain("trying to overwrite");
    expect(good.output + good.log + JSON.stringify(good.builds)).not.toContain("hush-hush");
  });

  test("says when the suffix sorts the package below its previous release, and keeps a relation", async () => {
    const folder = dirname(await makeDeb({ name: "tiny", version: "1.0" }));
    const project = await checkedProject(
      { checks: ["install"], "upgrade-from": folder },
      { binaries: ["addon; any; Depends: tiny (>= 1.0)", "tiny; any"] },
    );

    const { check } = await runChecks(project);

    expect(outcomes(check)).toEqual({
      "install addon, tiny": "passed",
      "upgrade addon, tiny": "failed",
    });
    expect(check.error?.hint).toContain("A `~` suffix sorts below");
    expect(check.items.at(-1)?.detail).toContain("would not upgrade tiny 1.0 to 1.0~debian.13~trixie");
  });

  test("takes a package from a build that needs this one", async () => {
    const project = await makePackages(
      {
        lib: { binaries: stanzas("lib; any; Depends: plugin") },
        plugin: { buildDepends: "lib-dev", binaries: stanzas("plugin; any; Depends: lib") },
      },
      { defaults: { checks: ["install"] } },
    );
    await project.commit({
      "lib/debian/control": `${await project.read("lib/debian/control")}\n${stanzas("lib-dev; any")}`,
    });

    const { code, output, builds, log } = await runChecks(project, ["-p", "lib", "--rebuild"]);

    expect(code, output).toBe(0);
    expect(builds.map(({ checks }) => checks?.[0].status)).toEqual(["passed", "passed"]);
    expect(log).toContain("Setting up plugin");
    expect(output).toContain(`==> waiting for plugin:${TRIXIE}`);
  });

  test("ends a maintainer script that hangs", async () => {
    const project = await checkedProject(
      { checks: ["install"] },
      { files: { "root/tiny/DEBIAN/postinst": "#!/bin/sh\nsleep 3000\n" } },
    );
    await debfarm(["build", "--no-checks"], { cwd: project.dir });
    await project.setMatrix({ defaults: { checks: ["install"], timeout: "2s" } });

    const { code, check } = await runChecks(project);

    expect([code, check.error?.kind]).toEqual([1, "timeout"]);
  });
});

const SUITE = `Tests: reads, slow
Restrictions: skippable

# Each group has a container of its own.
Test-Command: tree --version && test "$(id -u)" = 0 && rm -r /usr/share/tiny
Depends: @, tree
Restrictions: needs-root, breaks-testbed

Test-Command: test -f /usr/share/tiny/message.txt && ! command -v tree && test "$(id -u)" != 0

Test-Command: false
Restrictions: needs-internet
`;
const TESTS = {
  "debian/tests/control": SUITE,
  "debian/tests/reads":
    "#!/bin/sh\ncat /usr/share/tiny/message.txt\ngrep -q hello /usr/share/tiny/message.txt\n",
  "debian/tests/slow": "#!/bin/sh\nexit 77\n",
};

describe("autopkgtest", () => {
  const defaults = { checks: ["autopkgtest"] };

  test.each([TRIXIE, BOOKWORM])("passes a good package on %s, and fails a broken one", async (target) => {
    const project = await checkedProject(defaults, { files: TESTS, targets: [target] });

    const good = await runChecks(project);
    const again = await runChecks(project, ["--offline"]);
    await project.commit({ "message.txt": "garbled\n", "debian/tests/control": "Tests: reads\n" });
    const broken = await runChecks(project);

    expect(good.code, good.output).toBe(0);
    expect(outcomes(good.check)).toEqual({
      reads: "passed",
      slow: "skipped",
      command1: "passed",
      command2: "passed",
      command3: "skipped",
    });
    expect(again.check).toMatchObject({ status: "passed", reused: true });
    expect(broken.code).toBe(1);
    expect(broken.check.error).toMatchObject({
      kind: "autopkgtest-failed",
      message: "the test reads failed: non-zero exit status 1",
      lines: ["garbled"],
    });
  });

  test("runs the tests that autodep8 generates", async () => {
    const module = "root/python3-tiny/usr/lib/python3/dist-packages/tiny.py";
    const project = await checkedProject(defaults, {
      binaries: ["python3-tiny; all"],
      files: { [module]: "" },
    });

    const good = await runChecks(project);
    await project.commit({ [module]: "import not_installed\n" });
    const broken = await runChecks(project);

    expect(outcomes(good.check), good.output).toEqual({ "autodep8-python3": "passed" });
    expect(outcomes(broken.check)).toEqual({ "autodep8-python3": "failed" });
    expect(broken.log).toContain("No module named 'not_installed'");
  });

  test("builds the tree for a test that needs it, and fails a test whose dependency is missing", async () => {
    const control =
      "Test-Command: test -f out/message.txt\nRestrictions: build-needed\n\nTest-Command: true\nDepends: nowhere\n";
    const project = await checkedProject(defaults, { files: { "debian/tests/control": control } });

    const { check, output } = await runChecks(project);

    expect(outcomes(check), output).toEqual({ command1: "passed", command2: "failed" });
    expect(check.error?.message).toContain("the test needs nowhere");
  });

  test("skips a package without tests", async () => {
    const { code, check } = await runChecks(await checkedProject(defaults));

    expect([code, check.status, check.summary]).toEqual([0, "skipped", "the package has no tests"]);
  });
});

describe("an ARM target selected alone", () => {
  async function runOnArm(checks: string[]) {
    const project = await checkedProject(
      {},
      {
        binaries: ["tiny; any; Depends: tiny-data", "tiny-data; all"],
        files: {
          "root/tiny/DEBIAN/postinst": '#!/bin/sh\necho "installed on $(uname -m)"\n',
          "debian/tests/control":
            'Test-Command: test "$(uname -m)" = aarch64 && cat /usr/share/tiny-data/message.txt\n',
        },
      },
    );
    const arm = { codename: "trixie", arch: "arm64", checks, lintian: { "fail-on": "never" } };
    await project.setMatrix({ targets: [arm, TRIXIE] });
    return runChecks(project, ["arm64"]);
  }

  test("brings in the lead for its data, and is installed under QEMU", async () => {
    const { code, output, builds, check } = await runOnArm(["lintian", "install"]);

    expect(code, output).toBe(0);
    expect(builds.map(({ target }) => target)).toEqual([TRIXIE_ARM64, TRIXIE]);
    expect(builds[0].checks?.map(({ status }) => status)).toEqual(["passed", "passed"]);
    expect(outcomes(check)["no-copyright-file"]).toBe("error");
    expect(output).toContain("installed on aarch64");
    expect(builds[1].notes).toEqual([`not selected, but the checks of ${TRIXIE_ARM64} need its tiny-data`]);
  });

  test("runs its tests under QEMU", async () => {
    const { check, output } = await runOnArm(["autopkgtest"]);

    expect(outcomes(check), output).toEqual({ command1: "passed" });
  });
});

import { describe, expect, it } from "vitest";
import type { Target } from "../../../src/model/matrix.js";
import { explain, GIVES_UP, recorded, sourceWith, target } from "../../support/diagnosis.js";
import { folderWith } from "../../support/matrix-file.js";

const withSettings = (settings: object) => ({ ...target, settings: { ...target.settings, ...settings } });
const saying = (kind: string, hint: string) => ({ kind, hint: expect.stringContaining(hint) });

describe("a build that needs root", () => {
  it.each(["chown", "install", "install-dir", "mknod", "chgrp", "testroot", "id", "python", "tar"])(
    "for %s is told to ask for fakeroot",
    async (name) => {
      const failure = await explain(recorded(`root-${name}`));
      expect(failure).toMatchObject(saying("needs-root", "Set `Rules-Requires-Root: binary-targets`"));
    },
  );

  it.each([
    ["in-build", "Move that command to the install step"],
    ["destdir", "$(DESTDIR)/usr/local/bin/probe"],
    ["apt", "`install: [PACKAGE]`"],
    ["sudo", "Drop sudo"],
    ["chroot", "postinst"],
  ])("where fakeroot alone would not help (%s) is told what would", async (name, hint) => {
    expect(await explain(recorded(`root-${name}`))).toMatchObject(saying("needs-root", hint));
  });

  it("in its tests is still a failed test", async () => {
    const lines = ["chown: changing ownership of 'a': Operation not permitted", "dh_auto_test: error: make"];
    expect(await explain(lines)).toMatchObject(saying("tests-failed", "tests never have"));
  });
});

describe("a submodule that is not checked out", () => {
  const source = sourceWith({ absentSubmodules: ["doc/theme", "vendor/widget"] });

  it.each(["header", "make", "make-empty", "include", "script", "sh", "cmake", "cmake-nested"])(
    "is named when the build wants it: %s",
    async (name) => {
      expect(await explain(recorded(`submodule-${name}`), { source })).toMatchObject({
        ...saying("missing-submodule", "`git submodule update --init --recursive`"),
        message: expect.stringMatching(/not checked out: vendor\/widget$/),
      });
      expect((await explain(recorded(`submodule-${name}`))).hint).not.toContain("submodule");
    },
  );

  it.each(["meson", "meson-empty"])("is named when it is a subproject: %s", async (name) => {
    const source = sourceWith({ absentSubmodules: ["doc/theme", "subprojects/widget"] });
    const { message } = await explain(recorded(`submodule-${name}`), { source });
    expect(message).toMatch(/not checked out: subprojects\/widget$/);
  });

  it("comes first in the hint when nothing else is known to have the header", async () => {
    const lines = ["a.c:1:10: fatal error: gadget.h: No such file or directory", ...GIVES_UP];
    expect((await explain(lines, { source })).hint).toMatch(/^If .*vendor\/widget.*git submodule update/);
  });

  it("is not blamed for a distro's header, or for a path that only ends like it", async () => {
    const source = sourceWith({ absentSubmodules: ["lib"] });
    const lines = ["cc -L/usr/lib -c a.c", "a.c:1:10: fatal error: zlib.h: No such file or directory"];
    expect((await explain([...lines, ...GIVES_UP], { source })).hint).toMatch(/^Add zlib1g-dev/);
  });
});

describe("the matrix's own line", () => {
  it.each([
    ["meson-program", "missing-command", "`install: [scdoc]`"],
    ["cmake-package", "missing-cmake-package", "`install: [libssl-dev]`"],
    ["cmake-source", "untracked-file", "`include: [extra.c]`"],
    ["npm-no-lock", "untracked-file", "`git add package-lock.json`"],
    ["variable", "missing-variable", "`env: {API_LEVEL: VALUE}`"],
    ["home", "needs-home", "`home: true`"],
    ["curl", "network-access", "`network: record`"],
    ["git-describe", "needs-git", "`git: true`"],
    ["git-submodule", "needs-git", "`git: true`"],
  ])("is in the hint for %s", async (name, kind, hint) => {
    const failure = await explain(recorded(name), {}, ["extra.c", "package-lock.json"]);
    expect(failure).toMatchObject(saying(kind, hint));
  });

  it.each([
    [
      "npm-ci",
      ["a/node_modules/b/package-lock.json", "web/ui/package-lock.json"],
      "`fetch: {npm: app/web/ui/package-lock.json}`",
    ],
    ["npm-ci", [], "npm install --package-lock-only"],
    [
      "pip-requirements",
      ["doc/requirements.txt", "requirements.txt"],
      "`fetch: {pip: app/requirements.txt}`",
    ],
  ])("for %s names the tracked file among %j, from the matrix's folder", async (name, tracked, hint) => {
    const source = sourceWith({ root: "/project/app" }, tracked);
    expect(await explain(recorded(name), { source })).toMatchObject(saying("network-access", hint));
  });

  it("does not ask for a `fetch` that the matrix has already", async () => {
    const target = withSettings({ fetch: { npm: ["/project/package-lock.json"] } });
    const hintWith = async (...tracked: string[]) =>
      (await explain(recorded("npm-ci"), { target, source: sourceWith({}, tracked) })).hint;
    expect(await hintWith("package-lock.json")).toContain("the files under `fetch.npm` do not list");
    expect(await hintWith("package-lock.json", "ui/package-lock.json")).toContain(
      "{npm: [package-lock.json, ui/package-lock.json]}",
    );
  });
});

describe("rules that demand a build profile", () => {
  const rulesWith = (condition: string) =>
    sourceWith({
      packaging: { folder: folderWith({ rules: `#!/usr/bin/make -f\n${condition}\n$(error x)\n` }) },
    });

  it("are read for its name, where their message lacks it", async () => {
    const source = rulesWith("ifeq (,$(filter pkg.probe.lite pkg.probe.full,$(DEB_BUILD_PROFILES)))");
    expect(await explain(recorded("profile"), { source })).toMatchObject(
      saying(
        "missing-profile",
        "`profiles: [pkg.probe.lite]` to the matrix's `defaults`. The rules also name pkg.probe.full.",
      ),
    );
  });

  it.each([
    ["debian/rules:9: *** Build with the profile pkg.probe.gui.  Stop.", "pkg.probe.gui"],
    ["Set DEB_BUILD_PROFILES=server first", "server"],
    ["this package requires the nodoc build profile", "nodoc"],
  ])("in the words %j get the setting", async (line, profile) => {
    expect((await explain([line, ...GIVES_UP])).hint).toContain(`\`profiles: [${profile}]\``);
  });

  it("are not rules that stop for another reason, or refuse a profile that is set", async () => {
    const source = rulesWith("ifneq (amd64,$(DEB_HOST_ARCH))");
    expect((await explain(recorded("profile"), { source })).kind).toBe("build-failed");
    const refusal = ["debian/rules:9: *** The nodoc profile is not supported.  Stop."];
    expect((await explain(refusal, { target: withSettings({ profiles: ["nodoc"] }) })).kind).toBe(
      "build-failed",
    );
  });
});

describe("a command that a release has dropped", () => {
  it.each([
    [recorded("pyversions"), "py3versions"],
    [["/bin/sh: 1: dh_gconf: not found", "make: *** [debian/rules:4: binary] Error 127"], "delete the call"],
    [
      ["dh: error: unable to load addon python2: Can't locate Debian/Debhelper/Sequence/python2.pm"],
      "dh_python3",
    ],
  ])("is said to be in no package, with what replaces it (%#)", async (lines, instead) => {
    const { message, hint } = await explain(lines);
    expect(message).toContain("no package of this release (debian/trixie) has it");
    expect(hint).toContain(instead);
    expect(hint).not.toContain("apt-file");
  });

  it.each([
    { distro: "debian", codename: "bullseye", number: "11" },
    { distro: "own", codename: "one", number: "30" },
  ])("is not called gone on $distro/$codename, where that is not known", async (release) => {
    const { message } = await explain(recorded("pyversions"), { target: { ...target, release } as Target });
    expect(message).toBe("the command pyversions is missing");
  });
});

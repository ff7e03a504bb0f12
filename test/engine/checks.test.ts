import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { readManifest } from "../../src/system/output/manifest.js";
import { checkedProject, outcomes, runChecks } from "../support/checks.js";
import { makeDeb } from "../support/deb.js";
import { artifact } from "../support/debfarm.js";

const INSTALL = { checks: ["install"] };
const TELLS = '#!/bin/sh\necho "heard: $*"\n! command -v gcc make dpkg-buildpackage\n';

test("a good package is installed, upgraded, removed and purged, and not checked again while nothing changes", async () => {
  const previous = await makeDeb({ name: "tiny", version: "0.9", architecture: "amd64" });
  const project = await checkedProject(
    { ...INSTALL, "upgrade-from": previous },
    { files: { "root/tiny/DEBIAN/postinst": TELLS, "root/tiny/DEBIAN/postrm": TELLS } },
  );

  const first = await runChecks(project);
  const second = await runChecks(project, ["--offline"]);

  expect(first.code, first.output).toBe(0);
  expect(outcomes(first.check)).toEqual({ "install tiny": "passed", "upgrade tiny from 0.9": "passed" });
  expect(first.log.match(/(?<=heard: ).*/g)?.map((line) => line.trim())).toEqual([
    ...["configure", "remove", "purge"],
    ...["configure 0.9", "remove", "purge"],
  ]);
  expect(first.output).toContain("==> check: install");
  expect(first.output).toContain("check: install passed: install, upgrade, remove, purge");
  expect(second.builds).toMatchObject([{ status: "reused", checks: [{ status: "passed", reused: true }] }]);
  expect(second.output).not.toContain("==>");
  expect(second.log).toBe(first.log);
});

test("a package whose postinst fails keeps its files, fails the run, and is checked again the next time", async () => {
  const project = await checkedProject(INSTALL, {
    files: { "root/tiny/DEBIAN/postinst": "#!/bin/sh\nset -e\nmake --version\n" },
  });

  const first = await runChecks(project);
  const second = await runChecks(project);

  expect([first.code, second.code]).toEqual([1, 1]);
  expect(first.builds).toMatchObject([
    { status: "failed", error: { kind: "install-failed", phase: "check" } },
  ]);
  expect(first.check.error?.lines?.join("\n")).toContain("make: not found");
  expect(first.output).toContain(`log:  debs/${first.check.log}`);
  expect(existsSync(artifact(project, second.builds[0]))).toBe(true);
  expect(second.builds).toMatchObject([{ attempts: 0, checks: [{ status: "failed", reused: false }] }]);
  const [record] = (await readManifest(project.path("debs")))?.builds ?? [];
  expect(record.built?.checks).toMatchObject([{ name: "install", status: "failed" }]);
  expect(record.failed).toBeUndefined();
});

test("packages that conflict are tried apart, and one that lacks a dependency is named", async () => {
  const project = await checkedProject(INSTALL, {
    binaries: ["left; any; Conflicts: right", "right; any", "needy; all; Depends: nowhere-to-be-had"],
  });

  const { code, check } = await runChecks(project);

  expect(code).toBe(1);
  expect(outcomes(check)).toEqual({
    "install left": "passed",
    "install right": "passed",
    "install needy": "failed",
  });
  expect(check.error?.message).toMatch(/needy needs nowhere-to-be-had, but .*trixie has no such package/);
});

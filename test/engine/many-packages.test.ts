import { join } from "node:path";
import { expect, test } from "vitest";
import type { BuildResult } from "../../src/model/report.js";
import { CHECKOUT } from "../support/bundle.js";
import { debField, debFile } from "../support/deb.js";
import { artifact, build, debfarm, plan, readReport } from "../support/debfarm.js";
import { installAndRun } from "../support/docker.js";
import { makePackages } from "../support/packages.js";
import { makeProject, TRIXIE } from "../support/project.js";

function outcomes(builds: BuildResult[]): string[] {
  return builds.map((result) => `${result.package} ${result.status}`);
}

test("the example's program builds against its library, installs and runs", async () => {
  const project = await makeProject({ fixture: join(CHECKOUT, "examples/library-and-program") });

  const [library, program] = await build(project, [TRIXIE, "-p", "debfarm-count", "--rebuild"]);

  expect(outcomes([library, program])).toEqual(["debfarm-words built", "debfarm-count built"]);
  expect([library.network, program.network]).toEqual([false, false]);
  const debs = [artifact(project, library, /words1_.*deb$/), artifact(project, program, /count_.*deb$/)];
  expect(await debField(debs[1], "Depends")).toContain("libdebfarm-words1");
  expect(await installAndRun(TRIXIE, debs, "debfarm-count 'one two three'")).toBe("3\n");
  const log = await debfarm(["logs", TRIXIE, "-p", "debfarm-count"], { cwd: project.dir });
  expect(log.stdout).toContain("-ldebfarm-words");
});

test("a dependent runs again only when the bytes that it installs change, and is skipped after a failure", async () => {
  const project = await makePackages({
    app: { buildDepends: "core", script: 'cp /usr/share/core/message.txt "$OUT"' },
    core: {},
  });
  const run = (...args: string[]) => debfarm(args, { cwd: project.dir });
  const shell = () => run("shell", "-p", "app", TRIXIE, "--", "cat", "/usr/share/core/message.txt");
  expect(await shell()).toMatchObject({ code: 2, stderr: expect.stringContaining("debfarm build -p core") });
  expect(outcomes(await build(project))).toEqual(["core built", "app built"]);
  expect((await plan(project)).map(({ action }) => action)).toEqual(["reuse", "reuse"]);
  expect(await shell()).toMatchObject({ code: 0, stdout: "hello\n" });

  await project.commit({ "core/README": "not shipped\n" });
  expect(await plan(project)).toMatchObject([
    { action: "build", reasons: ["README added"] },
    { action: "build", waitsFor: [`core:${TRIXIE}`], reasons: [expect.stringContaining("it is reused if")] },
  ]);
  expect(outcomes(await build(project))).toEqual(["core built", "app reused"]);

  await project.write({ "core/message.txt": "changed\n" });
  const [, app] = await build(project);
  expect(app).toMatchObject({ status: "built", reason: expect.stringContaining("contents of core") });
  expect(await debFile(artifact(project, app), "usr/share/app/message.txt")).toBe("changed\n");

  await project.write({ "core/build.sh": "exit 1\n" });
  expect((await run("build")).code).toBe(1);
  expect((await readReport(project)).builds).toMatchObject([
    { status: "failed" },
    { status: "skipped", reason: `it needs core:${TRIXIE}, which failed` },
  ]);
});

test("a package of this run wins over the archive's newer one, installed already or not", async () => {
  const project = await makePackages(
    {
      app: {
        buildDepends: "ccache, figlet",
        script: 'cat /usr/share/ccache/* /usr/share/figlet/* > "$OUT/seen"',
      },
      ccache: { version: "0.1" },
      figlet: { version: "0.1" },
    },
    { defaults: { ccache: false } },
  );

  const app = (await build(project))[2];

  expect(await debFile(artifact(project, app), "usr/share/app/seen")).toBe("hello\nhello\n");
});

test("a relation that fails on the ~ suffix says so, though the archive has a version that would do", async () => {
  const project = await makePackages({ app: { buildDepends: "figlet (>= 1.0)" }, figlet: {} });

  expect((await debfarm(["build"], { cwd: project.dir })).code).toBe(1);

  expect((await readReport(project)).builds[1].error).toMatchObject({
    kind: "unmet-dependency",
    hint: expect.stringContaining("Write `figlet (>= 1.0~)`"),
  });
});

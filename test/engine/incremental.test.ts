import { expect, test } from "vitest";
import { lastUse, volumeRecord } from "../../src/system/cache/space/usage.js";
import { cProject, incrementally, part, RULES } from "../support/c-project.js";
import { debFile } from "../support/deb.js";
import {
  artifact,
  build,
  debfarm,
  installedCommand,
  readLog,
  readReport,
  startDebfarm,
} from "../support/debfarm.js";
import { docker } from "../support/docker.js";
import { until } from "../support/process.js";
import { makeProject, type Project } from "../support/project.js";
import { makeSigningKey } from "../support/signing-key.js";
import { Tmux } from "../support/tmux.js";

const outputOf = (project: Project, result) => debFile(artifact(project, result), "usr/share/tiny/output");

test("an incremental build compiles only what changed, is marked, and is neither reused nor published", async () => {
  const project = await cProject();
  expect((await incrementally(project)).notes).toEqual(["started afresh, as no tree was kept"]);
  await project.write({ "src/p1.c": part("two") });

  const result = await incrementally(project);

  expect(result).toMatchObject({ status: "built", incremental: true });
  expect(result.notes).toBeUndefined();
  expect(await outputOf(project, result)).toBe("two\n");
  expect((await readLog(project, result)).match(/ -c -o \S+/g)).toEqual([" -c -o src/p1.o"]);
  expect(JSON.parse(await project.read("debs/.debfarm-manifest.json")).builds[0].built.incremental).toBe(
    true,
  );
  expect(await incrementally(project)).toMatchObject({ status: "reused", incremental: true });
  const env = { GNUPGHOME: (await makeSigningKey()).home };
  const refused = await debfarm(["publish"], { cwd: project.dir, env });
  expect([refused.code, refused.stderr]).toEqual([
    1,
    expect.stringContaining("it was built with --incremental"),
  ]);

  const [ordinary] = await build(project);
  expect([ordinary.status, ordinary.incremental]).toEqual(["built", undefined]);
  expect((await debfarm(["publish"], { cwd: project.dir, env })).code).toBe(0);
});

test("it starts afresh, and says why, when the packaging, the settings or the image change", async () => {
  const project = await cProject();
  await incrementally(project);
  const why = async (...args: string[]) => (await incrementally(project, ...args)).notes;

  await project.write({ "debian/rules": `${RULES}# Edited.\n` });
  expect(await why()).toEqual(["started afresh, as the packaging changed"]);
  await project.setMatrix({ defaults: { env: { CC: "gcc" } } });
  expect(await why()).toEqual(["started afresh, as the matrix's settings changed"]);
  await project.setMatrix({ defaults: { env: { CC: "gcc" }, ccache: false } });
  expect(await why()).toEqual(["started afresh, as the image changed"]);
  expect(await why("--rebuild")).toEqual(["started afresh, as --rebuild was given"]);
});

test("one more dependency is installed alone, and one that is dropped goes", async () => {
  const script = 'dpkg-query -W sl tree >"$OUT/installed" || true';
  const project = await makeProject({
    script,
    matrix: { defaults: { install: ["libdevmapper1.02.1", "tree"] } },
  });
  await incrementally(project);

  await project.setMatrix({ defaults: { install: ["libdevmapper1.02.1", "tree", "sl"] } });
  const added = await incrementally(project);
  expect(await debFile(artifact(project, added), "usr/share/tiny/installed")).toMatch(/^sl\t.*\ntree\t/);
  expect(await readLog(project, added)).not.toContain("Unpacking tree");

  await project.setMatrix({ defaults: { install: ["libdevmapper1.02.1", "tree"] } });
  const dropped = await incrementally(project, "--rebuild");

  expect(await debFile(artifact(project, dropped), "usr/share/tiny/installed")).toMatch(/^tree\t/);
});

test("a build that failed is continued, and so is one whose debfarm was killed while it wrote an object", async () => {
  const project = await cProject();
  await project.commit({ "src/p2.c": "not C" });
  expect((await debfarm(["build", "--incremental"], { cwd: project.dir })).code).toBe(1);
  await project.write({ "src/p2.c": part("two") });
  const continued = await incrementally(project);
  expect(await readLog(project, continued)).not.toContain("-o src/main.o");

  await project.commit({ "src/p1.c": part("new"), "src/pause": "" });
  const killed = await startDebfarm(["build", "--incremental"], { cwd: project.dir });
  await killed.waitFor(/\] paused/);
  killed.child.kill("SIGKILL");
  await killed.done;
  await project.commit({ "src/pause": null });
  const next = await incrementally(project);

  expect(await outputOf(project, next)).toBe("new\ntwo\n");
  expect(await readLog(project, next)).not.toContain("-o src/main.o");
});

test("a kept tree is a volume that the cache knows of, so that it is counted and pruned", async () => {
  const project = await cProject();
  const volumes = async () => (await docker(["volume", "ls", "-q", "--filter", "label=debfarm"])).split("\n");
  const before = await volumes();

  await incrementally(project);

  const made = (await volumes()).filter((name) => name.startsWith("debfarm-tree-") && !before.includes(name));
  expect(made.some((name) => lastUse(process.env.DEBFARM_CACHE, volumeRecord(name)) !== undefined)).toBe(
    true,
  );
});

test("--watch builds after each saved change, cancels a build that is out of date, and outlives a bad matrix", async () => {
  const project = await cProject();
  const tmux = await Tmux.start({ cwd: project.dir, columns: 110 });
  const shipped = async (text: string) => {
    await until(async () => {
      const result = (await readReport(project).catch(() => undefined))?.builds[0];
      return result?.status === "built" && (await outputOf(project, result).catch(() => "")) === text;
    });
    await tmux.waitFor("watching for changes");
  };
  await tmux.run([process.execPath, await installedCommand(), "build", "--watch"]);
  await shipped("one\n");

  await project.commit({ "src/p1.c": part("slow"), "src/pause": "" });
  await tmux.waitFor(/paused\s*\S?$/m);
  await project.commit({ "src/p1.c": part("two"), "src/pause": null });
  await shipped("two\n");

  await project.write({ "matrix.yaml": "targets: [" });
  await tmux.waitFor("matrix.yaml");
  await project.setMatrix({});
  await project.write({ "src/p1.c": part("three") });
  await shipped("three\n");

  await tmux.press("q");
  expect(await tmux.exitCode()).toBe(130);
  expect(await tmux.screen()).toContain("(incremental)");
});

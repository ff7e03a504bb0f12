import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import type { RunEvent } from "../../src/model/events.js";
import { tempFolder } from "../support/cleanup.js";
import { sha256 } from "../support/deb.js";
import { artifact, build, debfarm, readLog, readReport, startDebfarm, statuses } from "../support/debfarm.js";
import { containersNaming } from "../support/docker.js";
import { BOOKWORM, makeProject, TRIXIE } from "../support/project.js";

/** A project whose bookworm and trixie builds each run their own shell command. */
function twoTargets(bookworm: string, trixie: string) {
  const target = (codename: string, STEP: string) => ({
    distro: "debian",
    codename,
    arch: "amd64",
    env: { STEP },
  });
  return makeProject({
    script: 'eval "$STEP"',
    matrix: { targets: [target("bookworm", bookworm), target("trixie", trixie)] },
  });
}

test("one failed target leaves the other to finish, is not retried, and leaves its log", async () => {
  const project = await twoTargets("echo broken on purpose; exit 1", "true");

  const { code, stdout, stderr } = await debfarm(["build"], { cwd: project.dir });

  expect(code, stdout + stderr).toBe(1);
  const { ok, builds } = await readReport(project);
  expect(ok).toBe(false);
  expect(statuses(builds)).toEqual({ [BOOKWORM]: "failed", [TRIXIE]: "built" });
  expect(builds[0]).toMatchObject({ attempts: 1, artifacts: [], error: { phase: "build" } });
  expect(await readLog(project, builds[0])).toContain("broken on purpose");
  expect(stdout + stderr).toContain("broken on purpose");
  expect(existsSync(artifact(project, builds[1]))).toBe(true);
});

test("--fail-fast cancels the other builds", async () => {
  const project = await twoTargets("exit 1", "sleep 3600");

  const { code } = await debfarm(["build", "--fail-fast", "-j", "2"], { cwd: project.dir });

  expect(code).toBe(1);
  expect(statuses((await readReport(project)).builds)).toEqual({
    [BOOKWORM]: "failed",
    [TRIXIE]: "cancelled",
  });
});

test("a failed build leaves the earlier package, and is run again rather than reused", async () => {
  const project = await makeProject();
  const deb = artifact(project, (await build(project))[0]);
  const before = await sha256(deb);
  await project.write({ "build.sh": "echo attempt $(cat /proc/sys/kernel/random/uuid); exit 1\n" });

  const attempts = new Set();
  for (const _ of [1, 2]) {
    expect((await debfarm(["build"], { cwd: project.dir })).code).toBe(1);
    const log = await readLog(project, (await readReport(project)).builds[0]);
    const said = /^attempt \S+$/m.exec(log)?.[0];
    expect(said).toBeDefined();
    attempts.add(said);
  }

  expect(attempts.size).toBe(2);
  expect(await sha256(deb)).toBe(before);
});

test("a bad matrix, selector or packaging exits with 2, and an engine that does not answer with 3", async () => {
  const project = await makeProject();
  const run = (args: string[], env = {}) => debfarm(["build", ...args], { cwd: project.dir, env });
  const failure = (code: number, text: string) => ({ code, stderr: expect.stringContaining(text) });
  const socket = join(tempFolder(), "absent.sock");

  expect(await run([], { DOCKER_HOST: `unix://${socket}` })).toMatchObject(failure(3, socket));
  expect(await run(["s390x"])).toMatchObject(failure(2, TRIXIE));
  await project.write({ "debian/changelog": "not a changelog\n" });
  expect(await run([])).toMatchObject(failure(2, "debian/changelog"));
  await project.setMatrix(`targets: [${TRIXIE}]\ndefault: {}\n`);
  expect(await run([])).toMatchObject(failure(2, "matrix.yaml:2:1"));
});

test("--ui json prints only events, from the start of the run to its report", async () => {
  const project = await makeProject({ script: "echo said by the build" });

  const { code, stdout } = await debfarm([
    "-C",
    project.dir,
    "build",
    "--ui",
    "json",
    "--out",
    project.path("other"),
  ]);

  expect(code).toBe(0);
  const events: RunEvent[] = stdout
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(events[0]).toMatchObject({ type: "run-started", builds: [{ target: TRIXIE, package: "tiny" }] });
  expect(events).toContainEqual(expect.objectContaining({ type: "phase", build: TRIXIE, phase: "build" }));
  expect(events).toContainEqual(
    expect.objectContaining({ type: "log", text: expect.stringContaining("said by the build\n") }),
  );
  expect(events.at(-1)).toMatchObject({
    type: "run-finished",
    exitCode: 0,
    report: await readReport(project, "other"),
  });
  expect(existsSync(project.path("debs"))).toBe(false);
});

test("Ctrl-C leaves no container and no half-written file", async () => {
  // The name is in the build's path, which tells its containers from those of other tests.
  const name = `sleeper-${randomUUID().slice(0, 8)}`;
  const project = await makeProject({ name, script: "echo asleep-$((1 + 1)); sleep 3600" });
  const containers = () => containersNaming(name);
  const running = await startDebfarm(["build", "--ui", "json"], { cwd: project.dir });
  await running.waitFor("asleep-2");
  expect(await containers()).toHaveLength(1);

  running.child.kill("SIGINT");

  expect((await running.done).code).toBe(130);
  expect(await containers()).toEqual([]);
  expect(await readReport(project)).toMatchObject({
    ok: false,
    builds: [{ status: "cancelled", artifacts: [] }],
  });
  const left = await readdir(project.path("debs"), { recursive: true, withFileTypes: true });
  const bookkeeping = /^(\.gitignore|report\.json|.*manifest\.json|.*\.build)$/;
  expect(
    left.filter((entry) => entry.isFile() && !bookkeeping.test(entry.name)).map(({ name }) => name),
  ).toEqual([]);
});

// On an engine and a cache of their own, so that the images have to be made and every container is ours.

import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { sha256 } from "../../src/base/hash.js";
import { startAptRepo } from "../support/apt-repo.js";
import { makeDeb } from "../support/deb.js";
import { build, debfarm, readReport, startDebfarm } from "../support/debfarm.js";
import { docker } from "../support/docker.js";
import { emptyMachine } from "../support/empty-machine.js";
import { openingTest } from "../support/opening-test.js";
import { deliveredMessages, expectCleanBuild } from "../support/outputs.js";
import type { Started } from "../support/process.js";
import { makeProject, type Project } from "../support/project.js";

const SEED = 9;
const env = { DEBFARM_CACHE: "", DOCKER_HOST: "" };

beforeAll(async () => {
  Object.assign(env, (await emptyMachine()).env);
});

const containers = async () =>
  (await docker(["ps", "--all", "--quiet"], { env })).split("\n").filter(Boolean);
const startBuild = (project: Project) => startDebfarm(["build", "--ui", "json"], { cwd: project.dir, env });
const inPhase = (phase: string) => `"phase":"${phase}"`;

async function kill(run: Started) {
  run.child.kill("SIGKILL");
  return (await run.done).code;
}

async function expectRecovery(project: Project) {
  await expectCleanBuild(project, env);
  expect(await containers()).toEqual([]);
  expect(await readdir(join(env.DEBFARM_CACHE, "v1/scratch"))).toEqual([]);
}

/** A project whose build waits until `release` is called. */
async function waitingBuild() {
  const script = 'echo waiting-$((1 + 1)); until [ -e /tmp/go ]; do sleep 0.1; done; cp message.txt "$OUT"';
  const project = await makeProject({ script });
  const before = await containers();
  const run = await startBuild(project);
  await run.waitFor("waiting-2");
  const [id] = (await containers()).filter((each) => !before.includes(each));
  return { project, run, id, release: () => docker(["exec", id, "touch", "/tmp/go"], { env }) };
}

openingTest(
  "a first build that is killed while it reads the indexes, downloads and makes each image",
  async () => {
    const project = await makeProject();
    const moments = [
      /debfarm: checking /,
      /"type":"progress"/,
      /"phase":"base".*Unpacking /s,
      /"phase":"toolchain".*Unpacking /s,
    ];
    for (const moment of moments) {
      const run = await startBuild(project);
      await run.waitFor(moment);
      expect(await kill(run), String(moment)).toBe(137);
    }

    await expectRecovery(project);
    // prune goes by the label.
    const unnamed = (...more: string[]) =>
      docker(["images", "--quiet", "--filter=dangling=true", ...more], { env });
    expect(await unnamed()).not.toBe("");
    expect(await unnamed("--filter=label=debfarm")).toBe(await unnamed());
  },
);

test.each<[string, (project: Project) => Promise<unknown>, string | RegExp]>([
  ["stage", (project) => project.commit({ large: Buffer.alloc(100e6) }), inPhase("stage")],
  [
    "deps",
    async (project) => {
      const postinst = `#!/bin/sh\necho configuring-$((1 + 1)) ${randomUUID()}; sleep 2\n`;
      const deb = await makeDeb({ name: "slow", files: { "DEBIAN/postinst": postinst } });
      await project.setMatrix({ defaults: { install: deb } });
    },
    "configuring-2",
  ],
  [
    "fetch",
    async (project) => {
      const server = await startAptRepo([]);
      const content = randomUUID();
      server.fault = (_, response) => {
        response.writeHead(200, { "content-length": content.length });
        if (server.requests.length === 1) response.write(content.slice(0, 9));
        else response.end(content);
        return true;
      };
      await project.setMatrix({
        defaults: { fetch: { files: { url: `${server.url}/a`, sha256: sha256(content) } } },
      });
    },
    /"phase":"fetch".*"type":"progress"/s,
  ],
  [
    "build",
    (project) => project.write({ "build.sh": 'echo building-$((1 + 1)); sleep 2; cp message.txt "$OUT"' }),
    "building-2",
  ],
  [
    "collect",
    (project) => project.write({ "build.sh": 'truncate -s 200M ../unlisted; cp message.txt "$OUT"' }),
    inPhase("collect"),
  ],
])("a build that is killed in the phase %s leaves the earlier package", async (_, prepare, moment) => {
  const project = await makeProject();
  await build(project, [], env);
  await project.write({ "message.txt": "second\n" });
  await prepare(project);

  const run = await startBuild(project);
  await run.waitFor(moment);

  expect(await kill(run)).toBe(137);
  expect(await deliveredMessages(project.path("debs"))).toEqual(["hello\n"]);
  await expectRecovery(project);
});

test("a build that is killed during a check has its package, and is checked by the next run", async () => {
  const project = await makeProject({ matrix: { defaults: { checks: "install" } } });
  const run = await startBuild(project);
  await run.waitFor(/"phase":"check".*Unpacking tiny/s);

  expect(await kill(run)).toBe(137);
  expect(await deliveredMessages(project.path("debs"))).toEqual(["hello\n"]);
  await expectRecovery(project);
  expect((await readReport(project)).builds[0].checks).toMatchObject([{ name: "install", status: "passed" }]);
});

test("`lock` that is killed at any of its requests leaves the earlier lock file, and nothing beside it", async () => {
  const repo = await startAptRepo([{ name: "tool" }]);
  const project = await makeProject({ buildDepends: "tool", matrix: { defaults: { repos: [repo.entry] } } });
  const lock = () => startDebfarm(["lock"], { cwd: project.dir, env });
  expect((await (await lock()).done).code).toBe(0);
  await project.commit();
  await repo.publish({ name: "tool", version: "2.0" });

  for (const request of [/InRelease/, /Packages/, /\.deb$/]) {
    const run = await lock();
    repo.fault = (path) => request.test(path) && !run.child.kill("SIGKILL");
    expect((await run.done).code, String(request)).toBe(137);
    expect(await project.git("status", "--porcelain")).toBe("");
  }

  repo.fault = undefined;
  expect(await (await lock()).done).toMatchObject({ code: 0, stdout: expect.stringContaining("1.0 -> 2.0") });
  expect(await project.git("status", "--porcelain")).toBe(" M matrix.lock\n");
});

test("the next run removes a killed run's container, even with nothing to build, and never a live run's", async () => {
  const unchanged = await makeProject();
  await build(unchanged, [], env);
  const [live, dead] = [await waitingBuild(), await waitingBuild()];
  await kill(dead.run);
  expect((await containers()).sort()).toEqual([live.id, dead.id].sort());

  const { stdout, stderr } = await debfarm(["build"], { cwd: unchanged.dir, env });

  expect(stdout + stderr).toContain("removed 1 container that a killed run left");
  expect(await containers()).toEqual([live.id]);
  await live.release();
  expect((await live.run.done).code).toBe(0);
});

test(`20 builds killed at random moments lose nothing (seed ${SEED})`, async () => {
  const project = await makeProject();
  await build(project, [], env);
  const started = performance.now();
  await build(project, ["--rebuild"], env);
  let duration = performance.now() - started;

  let kills = 0;
  let keptEarlier = 0;
  for (const [round, percent] of fc.sample(fc.noBias(fc.nat(100)), { seed: SEED, numRuns: 100 }).entries()) {
    const [before, after] = [await project.read("message.txt"), `round ${round}\n`];
    await project.write({ "message.txt": after });
    const run = await startBuild(project);
    await Promise.race([sleep((duration * percent) / 100), run.done]);
    if ((await kill(run)) === 137) kills++;
    else duration *= 0.8;

    // A .changes is absent only for the instant in which its files are swapped, and a journal then says so.
    const isSwapping = existsSync(project.path("debs/.debfarm-delivery/journal.json"));
    const delivered = await deliveredMessages(project.path("debs"));
    expect([[before], [after], ...(isSwapping ? [[]] : [])]).toContainEqual(delivered);
    if (delivered[0] === before) keptEarlier++;
    expect(await readdir(project.path("debs/debian/trixie"))).toContainEqual(expect.stringMatching(/\.deb$/));
    await expectRecovery(project);
    if (kills === 20) break;
  }
  expect(kills).toBe(20);
  expect(keptEarlier, "most kills come before the delivery").toBeGreaterThan(10);
});

test("prune during a build names the run and takes nothing from it", async () => {
  const { project, run, release } = await waitingBuild();
  const tags = () => docker(["images", "--quiet", "debfarm/*"], { env });
  const before = await tags();

  const during = await debfarm(["prune"], { env });

  expect(during.stdout + during.stderr).toContain(String(run.child.pid));
  expect(await tags()).toBe(before);
  await release();
  expect((await run.done).code).toBe(0);
  await expectRecovery(project);
});

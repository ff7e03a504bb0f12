// After each fault the message names the cause, the earlier package is whole, and the next run succeeds.
import { randomUUID } from "node:crypto";
import { writeFileSync } from "node:fs";
import { rm, stat, statfs, truncate } from "node:fs/promises";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { sha256 } from "../../src/base/hash.js";
import { startAptRepo } from "../support/apt-repo.js";
import { build, debfarm, readReport, startDebfarm } from "../support/debfarm.js";
import { docker } from "../support/docker.js";
import { deliveredMessages, expectCleanBuild } from "../support/outputs.js";
import { exec } from "../support/process.js";
import { makeProject, type Project } from "../support/project.js";
import { remount, smallDisk } from "../support/small-disk.js";

const USUAL_SCRIPT = 'cp message.txt "$OUT"';

/** A project that has been built, and has changed since. */
async function builtAndEdited(env?: NodeJS.ProcessEnv, prepare = async (_: Project) => {}) {
  const project = await makeProject({ name: `faulty-${randomUUID().slice(0, 8)}` });
  await prepare(project);
  await build(project, [], env);
  await project.write({ "message.txt": "second\n" });
  return project;
}

async function expectFault(project: Project, code: number, cause: string | RegExp, env?: NodeJS.ProcessEnv) {
  const outcome = await debfarm(["build"], { cwd: project.dir, env });
  expect({ code: outcome.code, said: outcome.stdout + outcome.stderr }).toEqual({
    code,
    said: expect.stringMatching(cause),
  });
  expect(await deliveredMessages(project.path("debs"))).toEqual(["hello\n"]);
  expect(await docker(["ps", "--all", "--no-trunc", "--format", "{{.Command}}"])).not.toContain(project.name);
}

/** Leaves `free` bytes on the disk, until the returned function is called. */
async function fill(disk: string, free: number) {
  const { bavail, bsize } = await statfs(disk);
  await exec("fallocate", ["--length", String(bavail * bsize - free), join(disk, "filler")]);
  return () => rm(join(disk, "filler"));
}

test.each([
  ["hangs and ignores signals", "trap '' TERM INT HUP; sleep 600", { timeout: "5s" }, "within 5s"],
  ["runs out of memory", `perl -e 'push @all, "x" x 1e7 while 1'`, { limits: { memory: "128M" } }, "128 MiB"],
])("a build that %s", async (_, script, defaults, cause) => {
  const project = await builtAndEdited();
  await project.write({ "build.sh": script });
  await project.setMatrix({ defaults });

  await expectFault(project, 1, cause);

  await project.write({ "build.sh": USUAL_SCRIPT });
  await project.setMatrix({});
  await expectCleanBuild(project);
});

test("a file that changes between being hashed and being packed", async () => {
  const [project, server, content] = [await builtAndEdited(), await startAptRepo([]), randomUUID()];
  server.fault = (_, response) => {
    writeFileSync(project.path("message.txt"), "edited\n");
    response.end(content);
    return true;
  };
  await project.setMatrix({
    defaults: { fetch: { files: { url: `${server.url}/a`, sha256: sha256(content) } } },
  });

  await expectFault(project, 2, /message\.txt" changed while/);

  await expectCleanBuild(project);
});

test("an output disk that is full, and one that is read-only", async () => {
  const project = await builtAndEdited({}, async (each) => void (await smallDisk("1m", each.path("debs"))));
  const out = project.path("debs");

  for (const free of [0, 8192]) {
    const empty = await fill(out, free);
    await expectFault(project, 3, /debs.*the disk is full/);
    await empty();
  }
  await remount(out, "ro");
  await expectFault(project, 3, /debs.*read-only/);
  await remount(out, "rw");

  await expectCleanBuild(project);
});

describe("a cache", () => {
  const env = { DEBFARM_CACHE: "" };
  beforeAll(async () => {
    env.DEBFARM_CACHE = await smallDisk("1g");
  });

  test("whose disk fills up at one step or another", async () => {
    const project = await builtAndEdited(env);

    for (const free of [0, 4096, 16_384, 32_768, 49_152]) {
      const [before] = await deliveredMessages(project.path("debs"));
      await project.write({ "message.txt": `${free}\n` });
      const empty = await fill(env.DEBFARM_CACHE, free);
      const { code, stdout, stderr } = await debfarm(["build"], { cwd: project.dir, env }).finally(empty);

      if (free === 0 || code !== 0) {
        expect(code, stdout + stderr).toBe(3);
        expect(stdout + stderr).toMatch(/disk is full|disk filled up|no space left/);
      }
      // The last thing that a build writes to the cache comes after its delivery.
      expect([[before], [`${free}\n`]]).toContainEqual(await deliveredMessages(project.path("debs")));
    }

    await expectCleanBuild(project, env);
  });

  test.each([
    ["apt's digest of the lists", ["-name", "srcpkgcache.bin"]],
    ["every file", []],
  ])("in which %s is cut short", async (_, filter) => {
    const project = await builtAndEdited(env);
    await build(project, [], env);
    const files = (await exec("find", [env.DEBFARM_CACHE, "-type", "f", ...filter])).trimEnd().split("\n");
    for (const file of files) await truncate(file, Math.floor((await stat(file)).size / 2));
    // A new question for apt, and the stored result as the only way to the package.
    await project.setMatrix({ defaults: { install: `make (>= 0.${Date.now()})` } });
    await project.write({ debs: null });

    await expectCleanBuild(project, env);
  });
});

describe("two runs at once", () => {
  const together = (...projects: Project[]) =>
    Promise.all(
      projects.map(async ({ dir }) => {
        const { code, stdout, stderr } = await (await startDebfarm(["build", "--ui", "json"], { cwd: dir }))
          .done;
        expect(code, stdout + stderr).toBe(0);
        return stdout;
      }),
    );

  test("in one project build it once", async () => {
    const project = await builtAndEdited();

    const said = await together(project, project);

    expect(said.map((events) => /"status":"(\w+)"/.exec(events)?.[1]).sort()).toEqual(["built", "reused"]);
    expect(await deliveredMessages(project.path("debs"))).toEqual(["second\n"]);
    expect((await readReport(project)).ok).toBe(true);
  });

  test("in two projects make the image that both need once, and each its own package", async () => {
    const repo = await startAptRepo([{ name: "tool", files: { "usr/share/tool/nonce": randomUUID() } }]);
    const projects = [];
    for (const message of ["one\n", "two\n"]) {
      const matrix = { defaults: { repos: [repo.entry] } };
      projects.push(await makeProject({ buildDepends: "tool", files: { "message.txt": message }, matrix }));
    }

    const said = await together(...projects);

    expect(said.join("").match(/making debfarm\/deps:/g)).toHaveLength(1);
    expect(repo.requests.filter((path) => path.endsWith(".deb"))).toHaveLength(1);
    expect(await Promise.all(projects.map((each) => deliveredMessages(each.path("debs"))))).toEqual([
      ["one\n"],
      ["two\n"],
    ]);
  });
});

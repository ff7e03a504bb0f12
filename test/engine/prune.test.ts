import { existsSync, mkdirSync, utimesSync, writeFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { architecture } from "../../src/model/distros/architectures.js";
import { cachePath } from "../../src/system/cache/cache.js";
import { holdCache, markImageUsed, markVolumeUsed, prune, trimCache } from "../../src/system/cache/prune.js";
import { imageRecord, recordUse } from "../../src/system/cache/space/usage.js";
import { openEngine } from "../../src/system/engine/engine.js";
import type { Engine } from "../../src/system/engine/interface.js";
import { privateEngine, stopPrivateEngine } from "../../src/system/engine/private-engine.js";
import { onCleanup, tempFolder } from "../support/cleanup.js";
import { debfarm } from "../support/debfarm.js";
import { docker } from "../support/docker.js";
import { otherProcess } from "../support/store.js";
import { recorder, streamOf, tarOf } from "../support/tiny-image.js";

const HOUR = 3_600_000;
let engine: Engine;

// Always a private engine, even where the machine has another: `--all` would empty that one.
beforeAll(async () => {
  const cache = tempFolder();
  onCleanup(() => stopPrivateEngine(cache));
  const answer = await privateEngine({ cache, env: process.env });
  if (!answer) throw new Error("These tests need dockerd as root, or podman");
  engine = await openEngine(answer.agent, answer.api, process.env);
  onCleanup(() => engine.close());
});

const onEngine = (args: string[], input?: Buffer) =>
  docker(["--host", engine.facts.endpoint, ...args], { input });
const ourTags = async () => (await engine.listImages()).flatMap(({ tags }) => tags).sort();

/** Adds one megabyte to its parent. */
async function image(tag: string, parent = "scratch") {
  const context = await streamOf({
    Dockerfile: `FROM ${parent}\nCOPY file /${tag}\n`,
    file: Buffer.alloc(1e6, tag),
  });
  return engine.buildImage(
    { context, tag, arch: architecture(engine.facts.arch), online: false },
    recorder(),
  );
}

function download(cache: string, name: string, hoursAgo: number) {
  const file = cachePath(cache, "pool", name);
  mkdirSync(cachePath(cache, "pool"), { recursive: true });
  writeFileSync(file, Buffer.alloc(1e6));
  utimesSync(file, new Date(), new Date(Date.now() - hoursAgo * HOUR));
  return file;
}

test("over its limit, the cache drops the least recently used, and a child before its parent", async () => {
  const cache = tempFolder();
  await image("debfarm/base:1");
  await image("debfarm/deps:old", "debfarm/base:1");
  await image("debfarm/deps:new", "debfarm/base:1");
  for (const [tag, hoursAgo] of [
    ["base:1", 9],
    ["deps:old", 5],
    ["deps:new", 1],
  ] as const) {
    recordUse(cache, imageRecord(`debfarm/${tag}`), Date.now() - hoursAgo * HOUR);
  }
  const file = download(cache, "middle", 3);
  const trimTo = async (DEBFARM_CACHE_LIMIT: string) => {
    await trimCache(cache, engine, { DEBFARM_CACHE_LIMIT });
    return [...(await ourTags()), existsSync(file)];
  };
  expect(await trimTo("4.5M")).toEqual(["debfarm/base:1", "debfarm/deps:new", "debfarm/deps:old", true]);
  expect(await trimTo("3.5M")).toEqual(["debfarm/base:1", "debfarm/deps:new", true]);
  expect(await trimTo("2.5M")).toEqual(["debfarm/base:1", "debfarm/deps:new", false]);
  expect(await trimTo("1.5M")).toEqual(["debfarm/base:1", false]);
  expect(await trimTo("0M")).toEqual([false]);

  download(cache, "middle", 3);
  expect(await trimTo("0M"), "a second trim so soon is skipped").toEqual([true]);
});

test("trimming spares what a live run may be using", async () => {
  const cache = tempFolder();
  const other = await otherProcess("run", { cache });
  await other.waitFor("ready");
  const release = await holdCache(cache);
  const files = [download(cache, "stale", 72), download(cache, "recent", 2), download(cache, "in-use", 0)];
  await trimCache(cache, engine, { DEBFARM_CACHE_LIMIT: "1K" });
  expect(files.map(existsSync)).toEqual([false, true, true]);

  other.child.kill("SIGKILL");
  await other.done;
  await trimCache(cache, engine, { DEBFARM_CACHE_LIMIT: "2K" });
  expect(files.map(existsSync)).toEqual([false, false, true]);
  release();
});

test("an image whose tag has moved on is still known as ours", async () => {
  const cache = tempFolder();
  await image("debfarm/base:moving");
  markImageUsed(cache, "debfarm/base:moving");
  await trimCache(cache, engine, {});
  await image("debfarm/base:moving");
  expect(await engine.listImages()).toHaveLength(2);
  await prune({ cache, engine });
  expect(await engine.listImages()).toEqual([]);
});

test("debfarm prune frees what is this cache's, --all what is any cache's, and neither anything else", async () => {
  const cache = tempFolder();
  await onEngine(["import", "-", "somebody/app:1"], await tarOf({ file: "theirs" }));
  await onEngine(["tag", "somebody/app:1", "debfarm/pulled:1"]);
  await onEngine(["volume", "create", "somebodys-data"]);
  for (const name of ["mine", "other-cache"]) {
    await image(`debfarm/deps:${name}`);
    await onEngine(["volume", "create", "--label", "debfarm=1", `debfarm-${name}`]);
  }
  await image("debfarm/deps:busy");
  const container = await onEngine(["create", "--network=none", "debfarm/deps:busy", "/none"]);
  for (const tag of ["deps:mine", "deps:busy", "pulled:1"]) markImageUsed(cache, `debfarm/${tag}`);
  markVolumeUsed(cache, "debfarm-mine");
  const file = download(cache, "a", 0);

  const run = async (...flags: string[]) => {
    const env = { DEBFARM_CACHE: cache, DOCKER_HOST: engine.facts.endpoint };
    const { code, stdout, stderr } = await debfarm(["prune", ...flags], { env });
    expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
    return stdout;
  };
  const onTheEngine = async () => [
    ...(await ourTags()),
    ...(await onEngine(["volume", "ls", "-q"])).split("\n").sort(),
  ];

  const before = await onTheEngine();
  expect(await run("--dry-run", "--all")).toMatch(/^images +4 +3\.0 MB +3\.0 MB\ndownloads +1 +1\.0 MB/m);
  expect([await onTheEngine(), existsSync(file)]).toEqual([before, true]);

  expect(await run()).toMatch(/Freed 2\.0 MB\.\nKept 1\.0 MB that containers.*\nLeft 1\.0 MB .* --all/);
  expect(existsSync(file)).toBe(false);
  expect(await onTheEngine()).toEqual([
    "debfarm/deps:busy",
    "debfarm/deps:other-cache",
    "debfarm-other-cache",
    "somebodys-data",
  ]);

  await onEngine(["rm", container]);
  await run("--all");
  expect(await onTheEngine()).toEqual(["somebodys-data"]);
  expect(await engine.findImage("somebody/app:1")).toBeDefined();
});

test("without an engine, debfarm prune frees the cache folder and says what it could not do", async () => {
  const cache = tempFolder();
  const file = download(cache, "a", 0);
  const { code, stdout, stderr } = await debfarm(["prune"], {
    env: { DEBFARM_CACHE: cache, DOCKER_HOST: `unix://${cache}/absent.sock` },
  });
  expect([code, existsSync(file)]).toEqual([3, false]);
  expect(stdout).toContain("images and volumes were not looked at");
  expect(stderr).toContain("absent.sock");
});

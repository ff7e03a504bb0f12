import { existsSync, mkdirSync, readdirSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cachePath } from "../../../src/system/cache/cache.js";
import { cacheLimit, prune } from "../../../src/system/cache/prune.js";
import { tempFolder } from "../../support/cleanup.js";
import { contents, otherProcess } from "../../support/store.js";

function filledCache() {
  const cache = tempFolder();
  for (const folder of [
    cachePath(cache, "indexes", "trixie"),
    cachePath(cache, "pool"),
    join(cache, "engine"),
  ]) {
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, "file"), "x".repeat(100_000));
    utimesSync(join(folder, "file"), 0, 0);
  }
  return cache;
}

test("a dry run tells what prune then frees, and the private engine's folder stays", async () => {
  const cache = filledCache();
  const before = contents(cache);
  const planned = await prune({ cache, dryRun: true });
  expect(contents(cache)).toEqual(before);
  expect(planned.kinds.map(({ kind, freed }) => [kind, freed.count, freed.bytes >= 100_000])).toEqual([
    ["indexes", 1, true],
    ["pool", 1, true],
  ]);
  expect(await prune({ cache })).toEqual(planned);
  expect(Object.keys(contents(cache))).toEqual(["engine/file"]);
});

test("prune during a run removes nothing and names the run; after a kill it removes what that left", async () => {
  const cache = filledCache();
  const run = await otherProcess("run", { cache });
  await run.waitFor("ready");
  expect((await prune({ cache, all: true })).heldBy).toEqual([run.child.pid]);
  expect(existsSync(cachePath(cache, "pool", "file"))).toBe(true);
  expect(readdirSync(cachePath(cache, "scratch"))).toHaveLength(1);

  run.child.kill("SIGKILL");
  await run.done;
  expect((await prune({ cache })).heldBy).toEqual([]);
  for (const area of ["pool", "scratch", "holds"]) expect(readdirSync(cachePath(cache, area))).toEqual([]);
});

test("the size limit is read as people write it, and needs a unit", () => {
  const limit = (DEBFARM_CACHE_LIMIT?: string) => cacheLimit({ DEBFARM_CACHE_LIMIT });
  expect([undefined, "500m", "1.5 GB", "2GiB", "none"].map(limit)).toEqual([
    20e9,
    500e6,
    1.5e9,
    2 ** 31,
    Infinity,
  ]);
  for (const bad of ["20", "-1G", "lots"])
    expect(() => limit(bad)).toThrow(`DEBFARM_CACHE_LIMIT is "${bad}"`);
});

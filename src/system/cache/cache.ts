import { utimesSync } from "node:fs";
import { mkdir, rm } from "node:fs/promises";
import { homedir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";
import { onDisk } from "../../base/disk-error.js";
import { makeFolder } from "../../base/files.js";
import { orUndefined } from "../../base/or-undefined.js";
import { keepAlive, newTempName, sweepAbandoned } from "./temp-names.js";

/** A change of layout gets a new folder, so that two versions of debfarm can share a cache. */
const LAYOUT = "v1";

export function cacheFolder(env: NodeJS.ProcessEnv = process.env): string {
  if (env.DEBFARM_CACHE) return resolve(env.DEBFARM_CACHE);
  // The XDG specification says to ignore a relative path.
  if (env.XDG_CACHE_HOME && isAbsolute(env.XDG_CACHE_HOME)) return join(env.XDG_CACHE_HOME, "debfarm");
  return resolve(env.HOME || homedir(), ".cache", "debfarm");
}

export function areasFolder(cache: string): string {
  return join(cache, LAYOUT);
}

/** Each direct child of an area is one entry, which is kept or dropped whole. */
export function cachePath(cache: string, area: string, ...parts: string[]): string {
  return join(areasFolder(cache), area, ...parts);
}

/** How many folders this process has in each scratch area. */
const scratchCounts = new Map<string, number>();

/** Gives `use` a private folder on the cache's disk, so that what it makes can be renamed into an area. */
export async function withScratch<T>(cache: string, use: (folder: string) => Promise<T>): Promise<T> {
  const area = cachePath(cache, "scratch");
  const folder = join(area, newTempName());
  await onDisk(area, async () => {
    // Only a run's first scratch folder sweeps the area, or each build would look at every other's.
    if (!scratchCounts.get(area)) await sweepAbandoned(area);
    await makeFolder(area);
    await mkdir(folder, { mode: 0o700 });
  });
  const stop = keepAlive(folder);
  scratchCounts.set(area, (scratchCounts.get(area) ?? 0) + 1);
  try {
    return await use(folder);
  } finally {
    stop();
    scratchCounts.set(area, (scratchCounts.get(area) ?? 1) - 1);
    await rm(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** Marks an entry as just used, so that it is among the last to be removed. */
export function markUsed(path: string): void {
  // An entry that is gone, or not ours to touch, is merely removed sooner.
  orUndefined(() => utimesSync(path, new Date(), new Date()));
}

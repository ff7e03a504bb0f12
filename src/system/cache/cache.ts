import { utimesSync } from "node:fs";
import { mkdir, rm } from "node:fs/promises";
import { homedir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";
import { onDisk } from "../../base/disk-error.js";
import { makeFolder } from "../../base/files.js";
import { keepAlive, newClaimName, sweepClaims } from "./claim.js";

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
const lent = new Map<string, number>();

/** Lends a private folder on the cache's disk, so that what is made there can be renamed into an area. */
export async function withScratch<T>(cache: string, use: (folder: string) => Promise<T>): Promise<T> {
  const area = cachePath(cache, "scratch");
  const folder = join(area, newClaimName());
  await onDisk(area, async () => {
    // A run has one folder from start to end. Its builds need not each look at all the others'.
    if (!lent.get(area)) await sweepClaims(area);
    await makeFolder(area);
    await mkdir(folder, { mode: 0o700 });
  });
  const stop = keepAlive(folder);
  lent.set(area, (lent.get(area) ?? 0) + 1);
  try {
    return await use(folder);
  } finally {
    stop();
    lent.set(area, (lent.get(area) ?? 1) - 1);
    await rm(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** Moves an entry to the back of the queue for removal. */
export function markUsed(path: string): void {
  const now = new Date();
  try {
    utimesSync(path, now, now);
  } catch {
    // An entry that is gone or not ours to touch only loses its place in that queue.
  }
}

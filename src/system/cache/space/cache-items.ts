import type { Stats } from "node:fs";
import { lstat, readdir, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { errorCode, onDisk } from "../../../base/disk-error.js";
import { areasFolder, cachePath } from "../cache.js";
import { isAbandoned, isClaimName, newClaimName } from "../claim.js";
import type { Item } from "./item.js";

/** The kind of what killed runs left half done. */
export const LEFTOVERS = "leftovers";

/** Areas whose children are not entries. The private engine is in no area at all. */
const NEVER_ENTERED = new Set(["holds", "locks", "usage"]);

export async function cacheItems(cache: string): Promise<Item[]> {
  const items: Item[] = [];
  for (const area of await children(areasFolder(cache))) {
    if (NEVER_ENTERED.has(area)) continue;
    for (const name of await children(cachePath(cache, area))) {
      const path = cachePath(cache, area, name);
      if (isClaimName(name) && !isAbandoned(path)) continue;
      const stats = await statsOf(path);
      if (!stats) continue;
      items.push({
        id: path,
        kind: isClaimName(name) ? LEFTOVERS : area,
        bytes: await sizeOf(path, stats),
        usedAt: stats.mtimeMs,
        remove: () => onDisk(path, () => removeUnlessUsed(path, stats.mtimeMs)),
      });
    }
  }
  return items;
}

async function removeUnlessUsed(path: string, usedAt: number): Promise<boolean> {
  const stats = await statsOf(path);
  if (!stats) return true;
  if (stats.mtimeMs !== usedAt) return false;
  // Renamed first, so that a kill leaves no half of a folder that looks like an entry. A full disk may refuse even that.
  const aside = join(dirname(path), newClaimName());
  const doomed = await rename(path, aside).then(
    () => aside,
    () => path,
  );
  await rm(doomed, { recursive: true, force: true });
  return true;
}

async function sizeOf(path: string, stats: Stats): Promise<number> {
  let bytes = stats.blocks * 512;
  for (const name of stats.isDirectory() ? await children(path) : []) {
    const child = await statsOf(join(path, name));
    if (child) bytes += await sizeOf(join(path, name), child);
  }
  return bytes;
}

function children(folder: string): Promise<string[]> {
  return onDisk(folder, () => readdir(folder).catch((error) => ignoreGone(error) ?? []));
}

function statsOf(path: string): Promise<Stats | undefined> {
  return onDisk(path, () => lstat(path).catch(ignoreGone));
}

/** Live runs add and remove things while we look. */
function ignoreGone(error: unknown): undefined {
  if (errorCode(error) !== "ENOENT" && errorCode(error) !== "ENOTDIR") throw error;
}

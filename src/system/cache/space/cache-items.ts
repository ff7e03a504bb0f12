import type { Stats } from "node:fs";
import { lstat, readdir, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { errorCode, onDisk } from "../../../base/files.js";
import { areasFolder, cachePath } from "../cache.js";
import { isAbandoned, isTempName, newTempName } from "../temp-names.js";
import type { Item } from "./evict.js";

/** The kind of item for temporary files that killed runs left behind. */
export const LEFTOVERS = "leftovers";

/** Areas whose children are not entries. The private engine is in no area at all. */
const NEVER_ENTERED = new Set(["holds", "locks", "usage"]);

export async function cacheItems(cache: string): Promise<Item[]> {
  const items: Item[] = [];
  for (const area of await children(areasFolder(cache))) {
    if (NEVER_ENTERED.has(area)) continue;
    for (const name of await children(cachePath(cache, area))) {
      const path = cachePath(cache, area, name);
      if (isTempName(name) && !isAbandoned(path)) continue;
      const stats = await statsOf(path);
      if (!stats) continue;
      items.push({
        id: path,
        kind: isTempName(name) ? LEFTOVERS : area,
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
  // The entry is renamed first, so that a kill cannot leave half of it. A full disk may refuse the rename.
  const aside = join(dirname(path), newTempName());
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

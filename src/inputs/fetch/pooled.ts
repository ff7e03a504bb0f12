// Files of the pool whose checksum is known only once they are here.
import { existsSync } from "node:fs";
import { rename, rm } from "node:fs/promises";
import { dirname, posix } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { makeFolder, onDisk } from "../../base/files.js";
import { sha256OfFile } from "../../base/hash.js";
import { type TarEntry, withFolders } from "../../base/tar.js";
import { cachePath, markUsed } from "../../system/cache/cache.js";
import { FETCH_FOLDER, type Fetched, type Item } from "./fetcher.js";

/** Cheap enough for a run with nothing to do. The content is checked when a build needs it. */
export function isPooled(cache: string, sha256: string): boolean {
  const path = cachePath(cache, "pool", sha256);
  markUsed(path);
  return existsSync(path);
}

/** Moves a file there from a scratch folder. */
export function addToPool(cache: string, file: string, sha256: string): Promise<void> {
  const path = cachePath(cache, "pool", sha256);
  return onDisk(path, async () => {
    await makeFolder(dirname(path));
    await rename(file, path);
  });
}

/** Those whose file is in the pool, whole. Damaged ones are dropped, so that they are downloaded again. */
export async function intactItems(cache: string, items: Item[]): Promise<Item[]> {
  const intact: Item[] = [];
  for (const item of items) {
    const path = cachePath(cache, "pool", item.sha256);
    if ((await sha256OfFile(path).catch(() => undefined)) === item.sha256) intact.push(item);
    else await rm(path, { recursive: true, force: true });
  }
  return intact;
}

/** The items' files, in the same order. */
export async function checkedPaths(cache: string, items: Item[]): Promise<string[]> {
  const intact = new Set(await intactItems(cache, items));
  const damaged = items.filter((item) => !intact.has(item)).map(({ name }) => name);
  if (damaged.length === 0) return items.map(({ sha256 }) => cachePath(cache, "pool", sha256));
  throw new DebfarmError("machine", {
    kind: "damaged-download",
    message: `the cached download of ${damaged.join(", ")} was damaged`,
    hint: "Run again to download it anew.",
  });
}

/** What was fetched, as entries of a tar that is unpacked in /build/in. */
export async function fetchedEntries(cache: string, { items, texts }: Fetched): Promise<TarEntry[]> {
  const paths = await checkedPaths(cache, items);
  const top = posix.basename(FETCH_FOLDER);
  return withFolders([
    ...items.map(({ path }, index) => ({ name: `${top}/${path}`, file: paths[index] ?? "" })),
    ...Object.entries(texts).map(([path, content]) => ({ name: `${top}/${path}`, content })),
  ]);
}

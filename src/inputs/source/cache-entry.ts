import { mkdir, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { makeFolder, onDisk } from "../../base/files.js";
import { digestOf } from "../../base/hash.js";
import { cachePath, markUsed, readJson, withScratch, writeJson } from "../../system/cache/cache.js";
import { withLock } from "../../system/cache/mutex.js";
import type { ScanOptions } from "./scan.js";

const RECORD = "record.json";

export interface Recipe<T> {
  area: string;
  /** All that the entry's content depends on. */
  inputs: unknown;
  /** Fills `folder`, and describes what it put there. `scratch` is for all else. */
  make(folder: string, scratch: string): Promise<T>;
  isSound?(folder: string, record: T): Promise<boolean>;
}

/** A folder of the cache that is made once for its inputs, and appears whole. */
export async function cacheEntry<T>(
  { cache, signal }: ScanOptions,
  recipe: Recipe<T>,
): Promise<{ folder: string; record: T }> {
  const key = digestOf(recipe.inputs);
  const folder = cachePath(cache, recipe.area, key);
  const find = async (): Promise<T | undefined> => {
    markUsed(folder);
    const record = await readJson<T>(join(folder, RECORD));
    return record && (await recipe.isSound?.(folder, record)) !== false ? record : undefined;
  };
  const make = (): Promise<T> =>
    withScratch(cache, (scratch) =>
      onDisk(folder, async () => {
        const draft = join(scratch, "entry");
        await mkdir(draft);
        const record = await recipe.make(draft, scratch);
        await writeJson(join(draft, RECORD), record);
        await makeFolder(dirname(folder));
        await rm(folder, { recursive: true, force: true });
        await rename(draft, folder);
        return record;
      }),
    );
  const record =
    (await find()) ??
    (await withLock(cache, `${recipe.area} ${key}`, signal, async () => (await find()) ?? make()));
  return { folder, record };
}

/** Has the entry made anew the next time. */
export function forgetEntry(folder: string): Promise<void> {
  return rm(join(folder, RECORD), { force: true });
}

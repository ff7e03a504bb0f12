import { posix } from "node:path";
import type { TarEntry } from "../../base/tar.js";
import { type Downloads, FETCH_FOLDER } from "./fetcher.js";
import { checkedPaths } from "./pooled.js";

/** What was fetched, as entries of a tar that is unpacked in /build/in. */
export async function fetchedEntries({ cache, items, texts }: Downloads): Promise<TarEntry[]> {
  const paths = await checkedPaths(cache, items);
  const top = posix.basename(FETCH_FOLDER);
  return withFolders([
    ...items.map(({ path }, index) => ({ name: `${top}/${path}`, file: paths[index] ?? "" })),
    ...Object.entries(texts).map(([path, content]) => ({ name: `${top}/${path}`, content })),
  ]);
}

/** A folder that a tar only implies would belong to root, and npm writes to its cache. */
export function withFolders(entries: TarEntry[]): TarEntry[] {
  const folders = new Set<string>();
  for (const { name } of entries) {
    for (let folder = posix.dirname(name); folder !== "."; folder = posix.dirname(folder))
      folders.add(folder);
  }
  return [...[...folders].sort().map((name): TarEntry => ({ name, folder: true })), ...entries];
}

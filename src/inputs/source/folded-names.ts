// A Mac's disk takes README and readme for one name, so a checkout has only one of the two files that git tracks.

import { spawnSync } from "node:child_process";
import { statOf } from "./disk.js";
import { gitEnvironment, gitFailure, type IndexEntry } from "./git.js";
import { linkFile, madeFile, type TreeFile } from "./tree.js";

/** The entries whose names differ only in case or Unicode form, and lead to one file on the disk. */
export function foldedEntries(folder: string, entries: IndexEntry[]): Set<IndexEntry> {
  const first = new Map<string, IndexEntry>();
  const folded = new Set<IndexEntry>();
  const inode = ({ path }: IndexEntry): bigint | undefined => statOf(`${folder}/${path}`)?.ino;
  for (const entry of entries) {
    const name = entry.path.toLowerCase().normalize();
    const twin = first.get(name);
    if (!twin) first.set(name, entry);
    else if (entry.mode !== "submodule" && inode(entry) && inode(entry) === inode(twin))
      folded.add(entry).add(twin);
  }
  return folded;
}

/** The file as it was last added to git. */
export function fromIndex(folder: string, { object, mode }: IndexEntry, path: string): TreeFile {
  const options = { env: gitEnvironment(), maxBuffer: Infinity };
  const { status, stdout, stderr } = spawnSync("git", ["-C", folder, "cat-file", "blob", object], options);
  if (status !== 0) throw gitFailure(folder, String(stderr));
  return mode === "link"
    ? linkFile(path, stdout)
    : { ...madeFile(path, stdout), kind: mode === "executable" ? mode : "file" };
}

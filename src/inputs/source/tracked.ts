import { posix } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { nextTurn, statOf, turnIsOver } from "./disk.js";
import { foldedEntries, fromIndex } from "./folded-names.js";
import { managedByLfs, readIndex, readTrust, type Trust } from "./git.js";
import type { Inspector } from "./inspect.js";
import { someOf } from "./names.js";
import type { TreeFile } from "./tree.js";

/** The ways in which the work tree can differ from what git tracks. */
export type Oddity = "deleted" | "sparse" | "unmerged" | "emptySubmodule" | "folded";

export interface Collector {
  root: string;
  inspector: Inspector;
  signal: AbortSignal;
  isExcluded(path: string): boolean;
  add(file: TreeFile): void;
  note(oddity: Oddity, path: string): void;
}

/** Collects the tracked files of the repository at `root/prefix`, and of its submodules. */
export async function collectTracked(collector: Collector, prefix = ""): Promise<Trust> {
  const { root, inspector, signal } = collector;
  const folder = posix.join(root, prefix);
  const [entries, trust] = await Promise.all([readIndex(folder, signal), readTrust(folder, signal)]);
  const pointers: string[] = [];
  const folded = foldedEntries(folder, entries);

  for (const entry of entries) {
    const { path: inner, mode, state } = entry;
    if (turnIsOver()) await nextTurn(signal);
    const path = prefix + inner;
    // In a submodule's empty folder, git lists the submodule itself as "./".
    if (inner === "./" || collector.isExcluded(path)) continue;
    if (mode === "submodule" && inspector.isFolder(path)) {
      if (statOf(`${root}/${path}/.git`)) await collectTracked(collector, `${path}/`);
      else collector.note("emptySubmodule", path);
      continue;
    }
    if (folded.has(entry)) collector.note("folded", path);
    const file = folded.has(entry)
      ? fromIndex(folder, entry, path)
      : await inspector.inspect(path, mode, trust);
    if (file) collector.add(file);
    else collector.note(state === "sparse" ? "sparse" : "deleted", path);
    if (state === "unmerged") collector.note("unmerged", path);
    if (inspector.pointers.has(path)) pointers.push(inner);
  }
  if (pointers.length > 0) await refusePointers(folder, pointers, signal);
  return trust;
}

/** A pointer that LFS does not manage is just a file: test data, say. */
async function refusePointers(folder: string, paths: string[], signal: AbortSignal): Promise<void> {
  const pointers = await managedByLfs(folder, paths, signal);
  if (pointers.length === 0) return;
  throw new DebfarmError("input", {
    kind: "lfs-pointer",
    message: `Git LFS pointers would be packaged in place of the real files: ${someOf(pointers)}`,
    hint: `Run \`git lfs install && git lfs pull\` in ${folder}.`,
  });
}

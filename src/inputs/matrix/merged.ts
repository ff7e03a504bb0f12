// A target's settings as they were written: its entry over the defaults.
import type { WrittenSettings } from "./schema.js";
import { type Tree, treeAt } from "./tree.js";

/** Settings as they stand under `defaults` or on an entry. */
export interface Layer {
  written: WrittenSettings;
  tree: Tree;
}

/** An entry's settings over the defaults. */
export interface Merged {
  written: WrittenSettings;
  /** Where the value that won was written. */
  treeOf(key: keyof WrittenSettings, inner?: string): Tree;
}

/** Maps merge, and anything else replaces. */
export function merge(defaults: Layer, entry: Layer): Merged {
  const written = { ...defaults.written, ...entry.written };
  for (const key of ["vars", "env", "limits", "lintian", "fetch", "mirrors", "toolchains"] as const) {
    if (entry.written[key])
      Object.assign(written, { [key]: { ...defaults.written[key], ...entry.written[key] } });
  }
  const treeOf: Merged["treeOf"] = (key, inner) => {
    if (inner === undefined) return treeAt(key in entry.written ? entry.tree : defaults.tree, key);
    return treeAt(inner in Object(entry.written[key]) ? entry.tree : defaults.tree, key, inner);
  };
  return { written, treeOf };
}

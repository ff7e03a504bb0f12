import type { Place } from "../../base/failure.js";

export type Path = readonly PropertyKey[];

/** A value of the file with its place. Scalars stay as they were written, so that 24.10 is not 24.1. */
export interface Tree {
  value: string | undefined | Tree[] | Map<string, Tree>;
  place: Place;
  /** Where its key is, if it is in a map. */
  keyPlace?: Place;
  /** A wrong value in it has been reported and removed, so what it now lacks is not reported again. */
  damaged?: boolean;
}

function child({ value }: Tree, key: PropertyKey): Tree | undefined {
  if (value instanceof Map) return value.get(String(key));
  return Array.isArray(value) && typeof key === "number" ? value[key] : undefined;
}

/** The trees from the top down along `path`, as far as it exists. */
export function treesAlong(tree: Tree, path: Path): Tree[] {
  const trees = [tree];
  for (const key of path) {
    const next = child(trees.at(-1) ?? tree, key);
    if (!next) break;
    trees.push(next);
  }
  return trees;
}

/** The tree at `path`, or else the nearest one above it. */
export function treeAt(tree: Tree, ...path: Path): Tree {
  return treesAlong(tree, path).at(-1) ?? tree;
}

export function toPlain({ value }: Tree): unknown {
  if (value instanceof Map) return Object.fromEntries([...value].map(([key, item]) => [key, toPlain(item)]));
  return Array.isArray(value) ? value.map(toPlain) : value;
}

export function removeTrees(tree: Tree, unwanted: Set<Tree>): void {
  const keep = (item: Tree): boolean => {
    removeTrees(item, unwanted);
    if (unwanted.has(item) || item.damaged) tree.damaged = true;
    return !unwanted.has(item);
  };
  if (tree.value instanceof Map) tree.value = new Map([...tree.value].filter(([, item]) => keep(item)));
  else if (Array.isArray(tree.value)) tree.value = tree.value.filter(keep);
}

import type { Item } from "./item.js";

export interface Eviction {
  /** Whether an item may go. */
  allowed(item: Item): boolean;
  /** Stops once this much has been freed. */
  bytes: number;
  dryRun?: boolean;
}

/** Removes the least recently used first, children before their parents, and returns what went. */
export async function evict(items: Item[], { allowed, bytes, dryRun }: Eviction): Promise<Set<Item>> {
  const removed = new Set<Item>();
  const children = childrenByParent(items);
  let freed = 0;
  for (const item of inOrderOfRemoval(items, children)) {
    if (freed >= bytes) break;
    if (!allowed(item) || children.get(item.id)?.some((child) => !removed.has(child))) continue;
    if (!dryRun && !(await item.remove())) continue;
    removed.add(item);
    freed += item.bytes;
  }
  return removed;
}

function childrenByParent(items: Item[]): Map<string, Item[]> {
  const children = new Map<string, Item[]>();
  for (const item of items)
    if (item.parent) children.set(item.parent, [...(children.get(item.parent) ?? []), item]);
  return children;
}

function inOrderOfRemoval(items: Item[], children: Map<string, Item[]>): Item[] {
  // Using an image uses its parents, so a parent ranks just after its latest child.
  const rank = (item: Item): number =>
    Math.max(item.usedAt ?? 0, ...(children.get(item.id) ?? []).map((child) => rank(child) + 1));
  return items
    .map((item) => ({ item, rank: rank(item) }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ item }) => item);
}

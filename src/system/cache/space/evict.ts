/** Something of ours that takes up disk space, and is kept or removed whole. */
export interface Item {
  /** Unique among all items. */
  id: string;
  /** `images`, `volumes`, or the name of an area of the cache. */
  kind: string;
  /** What removing it frees. */
  bytes: number;
  /** In milliseconds since the epoch. Absent for what another cache made on the same engine. */
  usedAt?: number;
  /** The id of an item that cannot go before this one. */
  parent?: string;
  /** Resolves with false if the item turns out to be in use. */
  remove(): Promise<boolean>;
}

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
  const children = new Map<string, Item[]>();
  for (const item of items)
    if (item.parent) children.set(item.parent, [...(children.get(item.parent) ?? []), item]);
  let freed = 0;
  // Using an image uses its parents, so a parent ranks just after its latest child.
  const rank = (item: Item): number =>
    Math.max(item.usedAt ?? 0, ...(children.get(item.id) ?? []).map((child) => rank(child) + 1));
  const ranked = items.map((item) => ({ item, rank: rank(item) })).sort((a, b) => a.rank - b.rank);
  for (const { item } of ranked) {
    if (freed >= bytes) break;
    if (!allowed(item) || children.get(item.id)?.some((child) => !removed.has(child))) continue;
    if (!dryRun && !(await item.remove())) continue;
    removed.add(item);
    freed += item.bytes;
  }
  return removed;
}

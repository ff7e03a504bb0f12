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
  /** False if it turns out to be in use. */
  remove(): Promise<boolean>;
}

import { kindOf } from "../../base/failure.js";
import type { Engine } from "../engine/interface.js";
import { withLock } from "./mutex.js";
import { cacheItems, LEFTOVERS } from "./space/cache-items.js";
import { engineItems } from "./space/engine-items.js";
import { evict, type Item } from "./space/evict.js";
import { liveHolds, REMOVAL_LOCK } from "./space/holds.js";
import { cacheLimit } from "./space/limit.js";
import { lastUse, recordUse } from "./space/usage.js";

export { holdCache } from "./space/holds.js";
export { cacheLimit } from "./space/limit.js";
export { markImageUsed, markVolumeUsed } from "./space/usage.js";

const TRIM_EVERY_MS = 10 * 60_000;
/** What has been idle this long is removed even beside a live run, or a busy machine would never trim. */
const IDLE_BESIDE_A_RUN_MS = 24 * 3_600_000;
/** File times come from a coarser clock than `Date.now()`. */
const CLOCK_SLACK_MS = 2000;

export interface PruneOptions {
  cache: string;
  /** Without one, only the cache folder is pruned. */
  engine?: Engine;
  /** Leaves the cache folder alone. */
  engineOnly?: boolean;
  dryRun?: boolean;
  /** Also removes the images and volumes of debfarm's that this cache has no record of. */
  all?: boolean;
}

export interface Amount {
  count: number;
  bytes: number;
}

export interface Pruned {
  kinds: { kind: string; found: Amount; freed: Amount }[];
  /** What was left because only `all` removes it. It is not counted in `kinds`. */
  otherCaches: Amount;
  /** The process ids of the live runs. While there are any, only leftovers are removed. */
  heldBy: number[];
}

/** Removes everything that this cache has made, unless a run is using it. */
export function prune(options: PruneOptions): Promise<Pruned> {
  let started = false;
  return withLock(options.cache, REMOVAL_LOCK, undefined, () => {
    started = true;
    return pruneNow(options);
  }).catch((error: unknown) => {
    // A disk too full for the lock is too full for a run to start, and is when pruning is needed most.
    if (started || kindOf(error) !== "disk-full") throw error;
    return pruneNow(options);
  });
}

/** Brings the cache under its size limit, unless that was done in the last few minutes. */
export function trimCache(
  cache: string,
  engine?: Engine,
  env: NodeJS.ProcessEnv = process.env,
): Promise<void> {
  return trim({ cache, engine }, env);
}

/** Like `trimCache`, for this cache's images and volumes on an engine with a disk of its own. */
export function trimEngine(
  cache: string,
  engine: Engine,
  env: NodeJS.ProcessEnv = process.env,
): Promise<void> {
  return trim({ cache, engine, engineOnly: true }, env);
}

async function trim(options: PruneOptions, env: NodeJS.ProcessEnv): Promise<void> {
  const { cache, engine, engineOnly } = options;
  const limit = cacheLimit(env);
  const record = `trim ${engineOnly ? `${engine?.facts.endpoint} ` : ""}to ${limit}`;
  if (Math.abs(Date.now() - (lastUse(cache, record) ?? 0)) < TRIM_EVERY_MS) return;
  recordUse(cache, record, Date.now());

  // Measuring is slow, so it takes no lock. An item that is used meanwhile is not removed.
  const found = await listItems(options);
  await evict(found, { allowed: isLeftover, bytes: Number.POSITIVE_INFINITY });
  const items = found.filter((item) => !isLeftover(item));
  const excess = amountOf(items.filter(isRecorded)).bytes - limit;
  if (excess <= 0) return;
  await withLock(cache, REMOVAL_LOCK, undefined, async () => {
    const holds = await liveHolds(cache);
    const cutOff = Math.min(
      ...holds.map(({ since, own }) => since - (own ? CLOCK_SLACK_MS : IDLE_BESIDE_A_RUN_MS)),
    );
    await evict(items, { allowed: ({ usedAt }) => usedAt !== undefined && usedAt < cutOff, bytes: excess });
  });
}

async function pruneNow(options: PruneOptions): Promise<Pruned> {
  const heldBy = [...new Set((await liveHolds(options.cache)).map(({ pid }) => pid))];
  const items = await listItems(options);
  const inScope = (item: Item): boolean => options.all === true || isRecorded(item);
  const removed = await evict(items, {
    allowed: heldBy.length > 0 ? isLeftover : inScope,
    bytes: Number.POSITIVE_INFINITY,
    dryRun: options.dryRun,
  });
  const ours = items.filter(inScope);
  const kinds = [...new Set(ours.map(({ kind }) => kind))].map((kind) => {
    const found = ours.filter((item) => item.kind === kind);
    return { kind, found: amountOf(found), freed: amountOf(found.filter((item) => removed.has(item))) };
  });
  return { kinds, otherCaches: amountOf(items.filter((item) => !inScope(item))), heldBy };
}

async function listItems({ cache, engine, engineOnly, dryRun }: PruneOptions): Promise<Item[]> {
  const found = await Promise.all([
    engineOnly ? [] : cacheItems(cache),
    engine ? engineItems(cache, engine, { remember: !dryRun }) : [],
  ]);
  return found.flat();
}

function isRecorded({ usedAt }: Item): boolean {
  return usedAt !== undefined;
}

function isLeftover({ kind }: Item): boolean {
  return kind === LEFTOVERS;
}

function amountOf(items: Item[]): Amount {
  return { count: items.length, bytes: items.reduce((sum, { bytes }) => sum + bytes, 0) };
}

import PQueue from "p-queue";
import { SharedWork } from "../base/shared-work.js";
import { cacheFolder, withScratch } from "./cache/cache.js";
import { holdCache } from "./cache/space/holds.js";
import { cacheLimit } from "./cache/space/limit.js";
import { Pool } from "./net/pool.js";

/** This machine's side of a run. */
export interface Workspace {
  cache: string;
  /** A folder that lasts as long as the run. */
  scratch: string;
  pool: Pool;
  /** Work that is done once a run, whatever the engine. */
  work: SharedWork;
  /** Limits the solving and image making that go on here beside the builds. */
  slots: PQueue;
}

/** Lends a workspace, and keeps `prune` away from the cache meanwhile. Returns once all shared work has ended. */
export async function withWorkspace<T>(
  offline: boolean,
  use: (workspace: Workspace) => Promise<T>,
): Promise<T> {
  const cache = cacheFolder();
  // A bad limit is refused now, not after the builds.
  cacheLimit(process.env);
  const pool = new Pool(cache, { offline });
  const work = new SharedWork();
  const slots = new PQueue({ concurrency: 2 });
  const release = await holdCache(cache);
  try {
    return await withScratch(cache, (scratch) =>
      use({ cache, scratch, pool, work, slots }).finally(() => work.settled()),
    );
  } finally {
    pool.close();
    release();
  }
}

import { SharedWork } from "../base/shared-work.js";
import { type OpenOptions, openSharedCache } from "../features/shared-cache/open.js";
import type { PlanOptions } from "../model/plan.js";
import { cacheFolder, withScratch } from "../system/cache/cache.js";
import { cacheLimit, holdCache } from "../system/cache/prune.js";
import { Machines } from "../system/engine/engines.js";
import { Pool } from "../system/net/pool.js";
import type { Services } from "../system/workspace.js";

const FRESH_FOR_MS = 24 * 3_600_000;

/** Lends what builds share, and returns once all work that they started has ended. */
export async function withServices<T>(
  options: PlanOptions & OpenOptions,
  use: (services: Services) => Promise<T>,
): Promise<T> {
  const cache = cacheFolder();
  // A bad limit is refused now, not after the builds.
  cacheLimit(process.env);
  const { swarm: registry } = options;
  const swarm =
    registry === undefined
      ? undefined
      : new (await import("../features/swarm/swarm.js")).Swarm({ ...options, cache, registry });
  const offline = options.offline ?? false;
  const sharedCache = await openSharedCache(options);
  const pool = new Pool(cache, { offline });
  const work = new SharedWork();
  const machines = new Machines({ cache, signal: options.signal, notice: options.notice }, work);
  const machine = machines.usual;
  const freshSince = Date.now() - (options.refresh ? 0 : FRESH_FOR_MS);
  const release = await holdCache(cache);
  try {
    return await withScratch(cache, (scratch) =>
      use({
        cache,
        scratch,
        offline,
        freshSince,
        refresh: options.refresh,
        machine,
        machines,
        swarm,
        sharedCache,
        pool,
        work,
      }).finally(async () => {
        await work.settled();
        await sharedCache?.finish();
      }),
    );
  } finally {
    await sharedCache?.close();
    pool.close();
    await machines.close();
    await swarm?.close();
    release();
  }
}

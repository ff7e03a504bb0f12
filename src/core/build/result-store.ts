import type { StoredResult } from "../../model/result.js";
import { decideReuse, type Reuse, storeResult } from "../../system/cache/results.js";
import type { Resolved } from "./resolved.js";

/** Keeps the results of builds, so that the same inputs are not built twice. */
export interface ResultStore {
  /** The result that can stand in for the build, or the reasons why the build has to run. */
  get(resolved: Resolved, signal: AbortSignal): Promise<Reuse>;
  /** Like `get`, but a result that would have to be downloaded is only said to be `elsewhere`. */
  peek(resolved: Resolved, signal: AbortSignal): Promise<Reuse | { elsewhere: string }>;
  /** Returns the result as it was stored. */
  put(resolved: Resolved, built: StoredResult): Promise<StoredResult>;
}

/** The results in this machine's cache. `trusted` is as for `decideReuse`. */
export function localResults(cache: string, rebuild = false, trusted?: string): ResultStore {
  const get = async (resolved: Resolved): Promise<Reuse> => {
    const refusal = whyNeverReused(resolved, rebuild);
    return refusal ? { reasons: [refusal] } : decideReuse(cache, resolved.job.name, resolved, trusted);
  };
  return {
    get,
    peek: get,
    async put(resolved, built): Promise<StoredResult> {
      if (!whyNeverReused(resolved)) await storeResult(cache, resolved.key, built);
      return built;
    },
  };
}

export function whyNeverReused({ job }: Resolved, rebuild = false): string | undefined {
  if (job.target.settings.network) return "a build with `network: true` is never reused";
  return rebuild ? "--rebuild was given" : undefined;
}

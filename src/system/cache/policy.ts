const FRESH_FOR_MS = 24 * 3_600_000;

/** How far a step may trust the cache, and what it does about an input that the cache lacks. */
export interface CachePolicy {
  offline: boolean;
  /** --refresh was given. */
  refresh: boolean;
  /** An archive's index that was last checked before this time is checked again. */
  indexesSince: number;
  /** The same for a choice that takes a download to check, such as what an image's tag stands for. */
  downloadsSince: number;
  /** Has `work` download or make what is missing. `reason` says what that is. */
  onMiss<T>(reason: string, work: () => Promise<T>): Promise<T>;
}

/** The answer of a read-only policy to a step that would have to download or make something. */
export class Pending extends Error {}

export function cachePolicy(options: { offline?: boolean; refresh?: boolean }): CachePolicy {
  const { offline = false, refresh = false } = options;
  const since = offline ? 0 : Date.now() - (refresh ? 0 : FRESH_FOR_MS);
  return { offline, refresh, indexesSince: since, downloadsSince: since, onMiss: (_reason, work) => work() };
}

/** For looking ahead: it may update the archives' indexes, but downloads nothing else and makes no image. */
export function readOnlyPolicy(policy: CachePolicy): CachePolicy {
  return { ...policy, downloadsSince: 0, onMiss: (reason) => Promise.reject(new Pending(reason)) };
}

/** For another attempt after the mirror turned out to have moved on. */
export function renewedPolicy(policy: CachePolicy): CachePolicy {
  return policy.offline ? policy : { ...policy, indexesSince: Date.now(), downloadsSince: Date.now() };
}

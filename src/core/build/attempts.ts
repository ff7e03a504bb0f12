// The one loop that repeats work: after a passing fault, and with another strategy.

import { DebfarmError } from "../../base/failure.js";
import type { Target } from "../../model/matrix.js";
import { isNetworkFault } from "../../model/network-fault.js";
import { type CachePolicy, renewedPolicy } from "../../system/cache/policy.js";
import { isEmulatorCrash } from "../diagnose/log-patterns.js";
import type { Resolved } from "./resolved.js";

/** These failures mean that the mirror has moved on since its index was read. */
const STALE_INDEX = ["download-missing", "checksum-mismatch"];

export interface Attempt {
  policy: CachePolicy;
  /** Set once an accelerated build has turned out to need plain QEMU. */
  fallback?: NeedsQemu;
}

/** A failure that says nothing about the package. */
export class TransientFailure extends DebfarmError {}

/** The engine is not as the cache remembered it, so the strategy has to be chosen again. */
export class StrategyOutdated extends Error {}

/** The result of an accelerated build cannot be trusted. The message is the note for the report. */
export class NeedsQemu extends Error {
  readonly accelerated: Resolved;

  constructor(why: string, accelerated: Resolved) {
    super(`built again under plain QEMU, as ${why}; set \`foreign: qemu\` to save the first try`);
    this.accelerated = accelerated;
  }
}

export interface AttemptOptions {
  policy: CachePolicy;
  signal: AbortSignal;
  /** Hears that the attempt with this number, counted from 1, has failed and will be repeated. */
  onRetry?(attempt: number, cause: string): void;
}

/** A change of strategy does not count against the target's `retries`. A failing build is never repeated. */
export async function withAttempts<T>(
  { settings: { retries } }: Target,
  { policy, signal, onRetry }: AttemptOptions,
  work: (attempt: Attempt) => Promise<T>,
): Promise<T> {
  let attempt: Attempt = { policy };
  for (let failures = 0; ; ) {
    try {
      return await work(attempt);
    } catch (error) {
      if (signal.aborted) throw error;
      if (error instanceof StrategyOutdated) continue;
      if (error instanceof NeedsQemu) {
        attempt = { ...attempt, fallback: error };
        continue;
      }
      if (!(error instanceof DebfarmError)) throw error;
      const isStale = STALE_INDEX.includes(error.failures[0].kind);
      if (!(isStale || isTransient(error)) || ++failures > retries) throw error;
      if (isStale) attempt = { ...attempt, policy: renewedPolicy(policy) };
      onRetry?.(failures, error.failures[0].message);
    }
  }
}

function isTransient(error: DebfarmError): boolean {
  const { kind, lines = [] } = error.failures[0];
  if (error instanceof TransientFailure || kind === "network" || kind === "damaged-download") return true;
  return kind === "image-build" && (isEmulatorCrash(lines) || isNetworkFault(lines));
}

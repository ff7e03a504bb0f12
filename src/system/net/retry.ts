import { pause } from "../../base/abort.js";

export interface RetryPolicy {
  attempts: number;
  /** The pause doubles after each attempt. */
  firstPauseMs: number;
  /** It also bounds a server's Retry-After. */
  longestPauseMs: number;
  /** How long a server may send nothing. */
  stallMs: number;
}

export const DEFAULT_RETRY: RetryPolicy = {
  attempts: 5,
  firstPauseMs: 500,
  longestPauseMs: 30_000,
  stallMs: 30_000,
};

/** A fault that may be gone at the next attempt. */
export class TransientFault extends Error {
  readonly retryAfterMs: number;

  constructor(message: string, retryAfterMs = 0) {
    super(message);
    this.retryAfterMs = retryAfterMs;
  }
}

interface Retrying {
  retry: RetryPolicy;
  signal: AbortSignal;
  /** Makes the error for when no attempt is left. */
  giveUp(cause: string): Error;
  onRetry?(cause: string, pauseMs: number): void;
}

/** Repeats `work`, after growing pauses, for as long as it throws a TransientFault. */
export async function withRetries<T>(
  { retry, signal, giveUp, onRetry }: Retrying,
  work: () => Promise<T>,
): Promise<T> {
  const { attempts, firstPauseMs, longestPauseMs } = retry;
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof TransientFault)) throw error;
      if (attempt >= attempts) throw giveUp(`${error.message} (tried ${attempts} times)`);
      const ms = Math.min(Math.max(firstPauseMs * 2 ** (attempt - 1), error.retryAfterMs), longestPauseMs);
      onRetry?.(error.message, ms);
      await pause(ms, signal);
    }
  }
}

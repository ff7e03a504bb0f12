import { setTimeout as sleep } from "node:timers/promises";
import type { Download, Patience } from "./download.js";
import { PassingFault, unreachable } from "./faults.js";

export const USUAL_PATIENCE: Patience = {
  attempts: 5,
  firstPauseMs: 500,
  longestPauseMs: 30_000,
  stallMs: 30_000,
};

export interface Persistence {
  patience: Patience;
  signal: AbortSignal;
  log(line: string): void;
}

/** Tries again, after growing pauses, for as long as the faults are of the passing kind. */
export async function persist<T>(
  download: Download,
  { patience: { attempts, firstPauseMs, longestPauseMs }, signal, log }: Persistence,
  once: () => Promise<T>,
): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await once();
    } catch (error) {
      if (!(error instanceof PassingFault)) throw error;
      if (attempt >= attempts) throw unreachable(download, `${error.message} (tried ${attempts} times)`);
      const pause = Math.min(Math.max(firstPauseMs * 2 ** (attempt - 1), error.retryAfterMs), longestPauseMs);
      log(`${download.name}: ${error.message}; trying again in ${pause / 1000} s\n`);
      await sleep(pause, undefined, { signal });
    }
  }
}

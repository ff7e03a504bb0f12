import { watchRuns } from "../features/watch/watch.js";
import type { Run } from "../model/events.js";
import type { Matrix } from "../model/matrix.js";
import type { RunOptions } from "../model/options.js";
import { run } from "./run.js";

/** Builds incrementally, and again after each saved change, until it is aborted. The matrix is loaded for each run. */
export function watch(loadMatrix: () => Promise<Matrix>, options: RunOptions = {}): Promise<Run> {
  // These are meant for the first run alone.
  let once = { rebuild: options.rebuild, refresh: options.refresh };
  return watchRuns({
    loadMatrix,
    signal: options.signal,
    start(matrix, own): Promise<Run> {
      const given = { ...options, ...once, ...own, incremental: true };
      once = { rebuild: false, refresh: false };
      return run(matrix, given);
    },
  });
}

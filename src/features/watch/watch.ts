// `build --watch`: one run after another, each for the files as they were last saved.

import { DebfarmError, EXIT_CODES } from "../../base/failure.js";
import type { Phase } from "../../base/reporter.js";
import { EventHub } from "../../core/run/event-hub.js";
import { ownFiles } from "../../inputs/matrix/find.js";
import type { ScanOptions } from "../../inputs/source/scan.js";
import type { Run, RunEvent } from "../../model/events.js";
import type { Matrix } from "../../model/matrix.js";
import { WatchedInputs } from "./inputs.js";

/** The next run needs these images too. Were they given up at each save, they might never be finished. */
const WORTH_FINISHING: Phase[] = ["base", "toolchain", "deps", "fetch"];

export interface WatchParts {
  loadMatrix(): Promise<Matrix>;
  start(matrix: Matrix, options: Pick<ScanOptions, "signal" | "onScan">): Promise<Run>;
  signal?: AbortSignal;
}

/** The events of all the runs, as one. It ends only when it is aborted. It rejects if the first run cannot start. */
export async function watchRuns(parts: WatchParts): Promise<Run> {
  const controller = new AbortController();
  const signal = AbortSignal.any([controller.signal, ...(parts.signal ? [parts.signal] : [])]);
  const stopped = new Promise((resolve) => signal.addEventListener("abort", resolve));
  const { subscribe, emit } = new EventHub();
  let inputs = new WatchedInputs();
  let run: Run;

  const start = async (): Promise<Run> => {
    const matrix = await parts.loadMatrix();
    inputs.addFiles(filesNamedBy(matrix));
    return parts.start(matrix, { signal, onScan: inputs.addScan });
  };

  /** Waits for a change, and for as many more as it takes to mend input that cannot be built. */
  const startNext = async (): Promise<Run | undefined> => {
    for (;;) {
      await Promise.race([inputs.changed, stopped]);
      if (signal.aborted) return undefined;
      const earlier = inputs;
      earlier.close();
      inputs = new WatchedInputs();
      try {
        return await start();
      } catch (error) {
        if (signal.aborted) return undefined;
        if (!(error instanceof DebfarmError)) throw error;
        const { message, hint = "" } = error.failures[0];
        emit({ type: "watching", problem: `${error.message || message} ${hint}`.trim() });
        inputs.addFoldersOf(earlier);
      }
    }
  };

  const loop = async (): Run["done"] => {
    for (;;) {
      const { report } = await follow(run, inputs.changed, emit);
      if (!signal.aborted) emit({ type: "watching" });
      const next = await startNext();
      if (!next) return { report, exitCode: EXIT_CODES.interrupted };
      run = next;
    }
  };

  try {
    run = await start();
  } catch (error) {
    inputs.close();
    throw error;
  }
  return {
    subscribe,
    done: loop().finally(() => inputs.close()),
    abort: () => controller.abort(),
    cancel: (build) => run.cancel(build),
    retry: (build) => run.retry(build),
  };
}

/** Passes a run's events on, and cancels it once it is out of date. */
async function follow(run: Run, changed: Promise<void>, emit: (event: RunEvent) => void): Run["done"] {
  const makingImages = new Set<string>();
  let isOutdated = false;
  const cancelIfOutdated = (): void => void (isOutdated && makingImages.size === 0 && run.abort());
  const unsubscribe = run.subscribe((event) => {
    emit(event);
    if (event.type !== "phase" && event.type !== "build-finished") return;
    if (event.type === "phase" && WORTH_FINISHING.includes(event.phase)) makingImages.add(event.build);
    else makingImages.delete(event.build);
    cancelIfOutdated();
  });
  const outdate = (): void => {
    isOutdated = true;
    cancelIfOutdated();
  };
  changed.then(outdate, outdate);
  return run.done.finally(unsubscribe);
}

function filesNamedBy(matrix: Matrix): string[] {
  const ofTargets = matrix.targets.flatMap(({ settings }) =>
    [settings.dockerfile ?? [], settings.installFiles].flat(),
  );
  return [
    ...new Set([
      ...ownFiles(matrix),
      ...ofTargets,
      ...matrix.packages.flatMap(({ patches = [] }) => patches),
    ]),
  ];
}

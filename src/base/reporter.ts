export type Phase =
  "stage" | "base" | "toolchain" | "deps" | "fetch" | "build" | "collect" | "check" | "compare";

export interface Progress {
  label: string;
  done: number;
  total: number;
  unit: "bytes" | "packages" | "steps";
}

/** How a long step tells its build what it is doing. */
export interface Reporter {
  signal: AbortSignal;
  /** Raw output, in pieces of any size. */
  log(output: string | Buffer): void;
  progress(progress: Progress): void;
}

/** For work that nobody watches. */
export function silentReporter(signal: AbortSignal): Reporter {
  return { signal, log: () => {}, progress: () => {} };
}

/** Gives the reporter of each phase. */
export type Reporters = (phase: Phase) => Reporter;

import type { Phase } from "./reporter.js";

export interface Place {
  file: string;
  line?: number;
  column?: number;
}

/** An expected failure: what went wrong, where, and what to do about it. */
export interface Failure {
  /** A stable, kebab-case name that scripts can match on. */
  kind: string;
  message: string;
  hint?: string;
  place?: Place;
  phase?: Phase;
  /** The lines of the log that show the cause. */
  lines?: string[];
}

/** Whose problem a failure is. It decides the exit code. */
export type Blame = "build" | "input" | "machine";

export const EXIT_CODES = { ok: 0, build: 1, input: 2, machine: 3, interrupted: 130 } as const;

/** Carries expected failures up to the caller. Any other exception is a bug. */
export class DebfarmError extends Error {
  override readonly name = "DebfarmError";
  readonly blame: Blame;
  readonly failures: [Failure, ...Failure[]];

  constructor(blame: Blame, failure: Failure, ...more: Failure[]) {
    super([failure, ...more].map(describeFailure).join("\n"));
    this.blame = blame;
    this.failures = [failure, ...more];
  }
}

function describePlace({ file, line, column }: Place): string {
  return [file, line, column].filter((part) => part !== undefined).join(":");
}

export function describeFailure({ place, message }: Failure): string {
  return place ? `${describePlace(place)}: ${message}` : message;
}

/** What to report for anything thrown. A bug counts against its build, so that it does not take the others with it. */
export function causeOf(error: unknown): { failure: Failure; blame: Blame } {
  return error instanceof DebfarmError
    ? { failure: error.failures[0], blame: error.blame }
    : { failure: asBug(error), blame: "build" };
}

/** The machine's faults come first, then the input's: until those are mended, a build's failure says little. */
export function worstBlame(blames: (Blame | undefined)[]): Blame | undefined {
  return (["machine", "input", "build"] as const).find((blame) => blames.includes(blame));
}

function asBug(error: unknown): Failure {
  const lines = String((error as Error).stack ?? error).split("\n");
  return {
    kind: "internal",
    message: lines[0] ?? "",
    hint: "This is a bug in debfarm; please report it.",
    lines,
  };
}

export function kindOf(error: unknown): string | undefined {
  return error instanceof DebfarmError ? error.failures[0].kind : undefined;
}

/** The result of `work`, or undefined if it throws. */
export function orUndefined<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** Undefined for text that is not JSON. */
export function parseJson(text: Buffer | string | undefined): unknown {
  return orUndefined(() => JSON.parse(String(text)));
}

import { DebfarmError, type Place } from "../../base/failure.js";

/** Bounds on a matrix file, far above real use. They keep a wrong file from taking the machine's memory. */
export const MATRIX_LIMITS = {
  fileBytes: 1024 * 1024,
  /** Words, punctuation, spaces and line ends. The parser keeps an object for each. */
  tokens: 300_000,
  depth: 32,
  /** Values and characters once every alias is written out. */
  values: 200_000,
  characters: 16_000_000,
  targets: 50_000,
  /** Each target's own settings and the defaults, added up over the targets. */
  targetValues: 2_000_000,
  /** Targets times packages. */
  builds: 100_000,
  excludes: 1000,
  /** Mistakes listed in one go. */
  problems: 100,
} as const;

export const USE_LISTS =
  "Check that it is the right file. Lists of codenames and architectures keep a matrix short.";

export const SPLIT_IT = "Split it into several files, and choose one with -f.";

export function checkBuildCount(builds: number, place: Place): void {
  if (builds <= MATRIX_LIMITS.builds) return;
  throw tooLarge(place, `the matrix has more than ${MATRIX_LIMITS.builds} builds`, SPLIT_IT);
}

export function tooLarge(place: Place, message: string, hint: string): DebfarmError {
  return new DebfarmError("input", { kind: "matrix-too-large", message, hint, place });
}

// The options of the library's functions.

import type { RunEvent } from "./events.js";
import type { Foreign, Matrix } from "./matrix.js";
import type { Aspect } from "./verification.js";

export interface SharedCacheOptions {
  /** REGISTRY/PATH. It replaces the matrix's whole `shared-cache`; false means none. */
  sharedCache?: string | false;
  /** Take from the shared cache, and add nothing to it. */
  sharedCacheReadOnly?: boolean;
}

export interface PlanOptions extends SharedCacheOptions {
  /** None means the whole matrix. */
  selectors?: string[];
  /** Source package names; what they need is added. None means all. */
  packages?: string[];
  /** Wins over the matrix's `foreign`. */
  foreign?: Foreign;
  /** Ignore stored results; keep images and the compiler cache. */
  rebuild?: boolean;
  /** Check the archives' indexes now, however recent ours are. */
  refresh?: boolean;
  /** False leaves out the matrix's checks, and the builds that only they need. */
  checks?: boolean;
  /** REGISTRY/PATH. Builds run as jobs of the Swarm that the usual engine manages, and travel through there. */
  swarm?: string;
  /** Touch no network. */
  offline?: boolean;
  /** Install and fetch exactly what the lock file has, and use no compiler cache. */
  locked?: boolean;
  signal?: AbortSignal;
  /** Hears what a plan has to say besides. A run tells it in events. */
  notice?: (message: string, level?: "info" | "warning") => void;
}

export interface RunOptions extends PlanOptions {
  /** How many builds may compile at once on each engine. The default follows its cores and memory. */
  jobs?: number;
  /** Wins over the matrix's `out`. */
  out?: string;
  failFast?: boolean;
  /** Go on in the tree that the last such build left. The results are not for release. */
  incremental?: boolean;
  /** Hears the phases, logs and warnings of `prepare`, which runs before the run itself starts. */
  onPrepare?: (event: RunEvent) => void;
}

export interface VerifyOptions extends Omit<RunOptions, "rebuild" | "checks" | "swarm" | "incremental"> {
  /** A folder of someone else's packages, to compare with in place of the output folder's. */
  against?: string;
  /** What to leave as it is in any other build. */
  same?: Aspect[];
}

export interface LockOptions
  extends Pick<PlanOptions, "selectors" | "packages" | "foreign" | "offline" | "signal"> {
  /** Hears the phases, progress and notices on the way. */
  onEvent?: (event: RunEvent) => void;
}

export interface ShellOptions {
  terminal: Terminal;
  /** The source package, where the matrix has several. */
  package?: string;
  /** The default is an interactive bash. */
  command?: string[];
  /** Start from the staged source even if a failed build left its tree. */
  clean?: boolean;
  foreign?: Foreign;
  offline?: boolean;
  locked?: boolean;
  signal?: AbortSignal;
  /** Hears the phases, progress and notices on the way there. */
  onEvent?: (event: RunEvent) => void;
}

export interface Terminal {
  stdin: NodeJS.ReadStream;
  stdout: NodeJS.WriteStream;
  stderr: NodeJS.WriteStream;
}

export interface MergeOptions {
  /** The folder to join them in. */
  out: string;
  /** With it, the result also names the builds that are missing or out of date. */
  matrix?: Matrix;
  signal?: AbortSignal;
}

import type { Failure } from "../base/failure.js";
import type { SharedCacheOptions } from "../features/shared-cache/settings.js";
import type { Strategy } from "./events.js";
import type { Foreign } from "./matrix.js";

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
}

export interface PlannedBuild {
  target: string;
  package: string;
  version: string;
  /** `fail`: it is known already that it cannot be built; see `error`. */
  action: "build" | "reuse" | "skip" | "fail";
  /** Such as "src/main.c changed". */
  reasons: string[];
  strategy?: Strategy;
  /** The target's `engine`, where it has one. */
  engine?: string;
  error?: Failure;
  /** The builds that have to run first, as `package:target`. Only their packages tell whether this one must. */
  waitsFor?: string[];
  /** As in the report: why it is there unselected, or which target has the `all` packages. */
  notes?: string[];
}

export interface Plan {
  schema: 1;
  builds: PlannedBuild[];
}

import type { Failure } from "../base/failure.js";
import type { Strategy } from "./report.js";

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

// What report.json holds. Programs read it, so a field may be added but never changed.

import type { Failure } from "../base/failure.js";
import type { Phase } from "../base/reporter.js";
import type { CheckResult } from "./checks.js";
import type { FetchedFile } from "./downloads.js";
import type { Verification } from "./verification.js";

export type Strategy = "native" | "accelerated" | "hybrid" | "qemu" | "cross";

/** Whether some of an emulated build's programs are swapped for the engine's own. */
export function hasSwaps(strategy: Strategy | undefined): boolean {
  return strategy === "accelerated" || strategy === "hybrid";
}

export function isEmulated(strategy: Strategy | undefined): boolean {
  return strategy === "qemu" || hasSwaps(strategy);
}

export type BuildStatus = "built" | "reused" | "failed" | "skipped" | "cancelled";

export interface Artifact {
  /** Relative to the output folder. */
  path: string;
  size: number;
  sha256: string;
}

/** Which programs of an accelerated build ran natively, by Debian package. */
export interface Acceleration {
  swapped: { package: string; version: string; programs: string[] }[];
  emulated: { package: string; reason: string }[];
}

/** A program's share of an emulated build's time, from samples. */
export interface ProgramTime {
  program: string;
  /** `own` are the programs that the build made, and `tests` are those and the interpreters in its tests. */
  kind: "native" | "emulated" | "own" | "tests";
  seconds: number;
}

/** One entry of report.json. */
export interface BuildResult {
  target: string;
  package: string;
  version: string;
  status: BuildStatus;
  /** Absent when the build ended before a strategy was chosen. */
  strategy?: Strategy;
  /** The target's `engine`, where it has one. */
  engine?: string;
  attempts: number;
  seconds: { total: number } & Partial<Record<Phase, number>>;
  artifacts: Artifact[];
  /** Relative to the output folder. */
  log?: string;
  error?: Failure;
  /** Why it was skipped, or why it had to run. */
  reason?: string;
  /** What the summary should also say: retries, fallbacks, which target has the `all` packages. */
  notes?: string[];
  base?: { method: "bootstrap" | "pull" | "template"; image?: string };
  network?: boolean;
  /** It was built with --incremental, and is not for release. */
  incremental?: boolean;
  acceleration?: Acceleration;
  /** Set for an emulated build that ran: the programs that took its time, the slowest first. */
  profile?: ProgramTime[];
  fetched?: FetchedFile[];
  /** The provenance and the SBOM of each .changes. */
  companions?: Artifact[];
  /** Set by `verify`, once it has compared. */
  verified?: Verification;
  /** Set when the result came from a shared cache, or was built in an image that did. */
  sharedCache?: { name: string; gave: "result" | "image" };
  /** If one fails, `status` is "failed" and the artifacts stay. */
  checks?: CheckResult[];
}

export interface Report {
  schema: 1;
  ok: boolean;
  builds: BuildResult[];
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

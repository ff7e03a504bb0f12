// What is known of an output folder's fitness for release.
import type { Failure } from "../../base/failure.js";
import type { ManifestBuild } from "./manifest.js";

export type ProblemKind =
  | "build-failed"
  | "build-incomplete"
  | "build-incremental"
  | "check-failed"
  | "check-not-run"
  | "inputs-changed"
  | "not-in-matrix";

/** Why a build in an output folder is not fit for release. The message names the build. */
export interface Problem extends Failure {
  kind: ProblemKind;
}

export interface StatusOptions {
  /** Wins over the matrix's `out`. */
  out?: string;
  /** None means every build in the folder. */
  selectors?: string[];
  /** Source package names. None means all. */
  packages?: string[];
  signal?: AbortSignal;
}

export interface OutputStatus {
  /** The output folder, absolute. */
  folder: string;
  /** `problems` is empty for a build that is fit for release. */
  builds: (ManifestBuild & { problems: Problem[] })[];
  /** What the matrix would build and the folder does not have. */
  missing: { target: string; package: string }[];
}

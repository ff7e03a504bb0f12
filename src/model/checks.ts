import type { Failure } from "../base/failure.js";
import type { Repo } from "./distros/release.js";

/** In the order in which they run. Each is the name of a folder in features/checks/, with a check.ts. */
export const CHECK_NAMES = ["lintian", "install", "autopkgtest"] as const;
export type CheckName = (typeof CHECK_NAMES)[number];

/** From the most severe down. */
export const LINTIAN_LEVELS = ["error", "warning", "info", "pedantic"] as const;
export type LintianLevel = (typeof LINTIAN_LEVELS)[number];

/** Where the previous release is. `archive` is the distro's, with the matrix's `repos`. */
export type Previous = { file: string } | { folder: string } | { repo: Repo } | { archive: true };

export interface CheckSettings {
  checks: CheckName[];
  lintian: { failOn: LintianLevel | "never"; ignore: string[] };
  upgradeFrom: Previous[];
}

/** One of lintian's tags, one set of packages that was installed, or one test. */
export interface CheckItem {
  name: string;
  outcome: "passed" | "failed" | "skipped" | LintianLevel;
  detail?: string;
}

export interface Verdict {
  /** `skipped`: there was nothing to check. `not-run`: it lacked a build, or was cancelled. */
  status: "passed" | "failed" | "skipped" | "not-run";
  /** Such as "2 warnings". */
  summary: string;
  items: CheckItem[];
  error?: Failure;
}

/** One check of one build, in report.json. */
export interface CheckResult extends Verdict {
  name: CheckName;
  /** An earlier run's verdict on the same inputs. */
  reused: boolean;
  seconds: number;
  /** Relative to the output folder. */
  log?: string;
}

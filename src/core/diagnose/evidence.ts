import type { Failure } from "../../base/failure.js";
import { listed } from "../../base/wording.js";
import type { Target } from "../../model/matrix.js";
import type { Strategy } from "../../model/report.js";
import type { Source } from "../../model/source.js";

/** What is known about a build that failed. */
export interface Evidence {
  /** Its output, or an excerpt of it from `BuildLog.sinceMark`. */
  lines: string[];
  target: Target;
  /** The words that choose this build on the command line. */
  selection: string;
  strategy: Strategy;
  outOfMemory?: boolean;
  /** Set when debfarm ended it. */
  ended?: "timeout" | "silence" | "log-limit";
  source: Pick<Source, "root" | "files" | "packaging" | "absentSubmodules" | "unstaged" | "repository">;
}

export interface Explanation extends Pick<Failure, "message" | "hint"> {
  /** The index of the line to show, where that is not the one that matched. */
  shown?: number;
}

/** Matches a line of output that points at a cause. */
export interface LinePattern {
  /** The first group that matches, if any, is the subject: the header, the command, the patch. */
  line: RegExp;
  /** Set for a line that healthy builds print too: it counts only if the build fails within this many lines. */
  within?: number;
  /** The line that must follow within that distance. The default is any fatal error. */
  followedBy?: RegExp;
  /** The tool words it as a warning or a status, which is otherwise taken for harmless. */
  warns?: boolean;
}

/** A line that matched one of a diagnosis's patterns. */
export interface Match {
  subject: string;
  line: string;
  /** The output of the step that failed, which has `line` at `index`. */
  lines: string[];
  index: number;
}

/** One cause of failure that debfarm can recognise. */
export interface Diagnosis {
  kind: string;
  /** Absent means every strategy. */
  strategies?: Strategy[];
  patterns: LinePattern[];
  /** Returning undefined leaves the failure to the diagnoses that follow. */
  explain(match: Match, evidence: Evidence): Explanation | undefined | Promise<Explanation | undefined>;
}

export const UPDATE_SUBMODULES = "`git submodule update --init --recursive`";

/** The opening of a hint for a failure that an absent submodule could explain. Empty if there is none. */
export function submoduleAdvice({ absentSubmodules }: Pick<Source, "absentSubmodules">): string {
  if (absentSubmodules.length === 0) return "";
  return `If the build needs a submodule that is not checked out (${some(absentSubmodules)}), run ${UPDATE_SUBMODULES} first. `;
}

/** A path as it can stand inside a YAML list or map. */
export function yamlWord(text: string): string {
  return /^[\w./][\w./+@-]*$/.test(text) ? text : JSON.stringify(text);
}

/** Shortens a list to the form "a, b, c and 2 more". */
export function some(items: string[]): string {
  return listed(items, 3);
}

export function size(bytes: number): string {
  const units = ["bytes", "KiB", "MiB", "GiB"];
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), units.length - 1);
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${units[power]}`;
}

const OTHER_STRATEGY: Partial<Record<Strategy, string>> = {
  accelerated: "If it fails only when accelerated, plain emulation is one flag away: `--foreign qemu`.",
  hybrid: "If it fails only as `hybrid`, `--foreign auto` keeps to the swaps that give QEMU's bytes.",
  qemu: "If it fails only under emulation, which lacks ptrace and seccomp, use an `engine` of the target's architecture.",
  cross: "If it builds natively, the package cannot be cross-built: use `--foreign auto`.",
};

/** Adds the advice to try another strategy, for a failure that the chosen one may have caused. */
export function withOtherStrategy(hint: string, strategy: Strategy): string {
  const other = OTHER_STRATEGY[strategy];
  return other ? `${hint} ${other}` : hint;
}

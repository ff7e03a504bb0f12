import type { Failure } from "../../base/failure.js";
import type { Strategy } from "../../model/events.js";
import type { Target } from "../../model/matrix.js";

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
  /** Files in the work tree that were not staged. Asked only when a file is missing. */
  unstaged(): Promise<string[]>;
}

export interface Explanation extends Pick<Failure, "message" | "hint"> {
  /** The index of the line to show, where that is not the sign's own. */
  shown?: number;
}

/** A line of output that points at a cause. */
export interface Sign {
  /** The first group that matches, if any, is the subject: the header, the command, the patch. */
  line: RegExp;
  /** For a line that healthy builds print too: the build must give up within this many lines of it. */
  within?: number;
  /** What giving up looks like, where not just any failure will do. */
  followedBy?: RegExp;
  /** The tool words it as a warning or a status, which is otherwise taken for harmless. */
  warns?: boolean;
}

/** One row of the table of diagnoses. */
export interface Diagnosis {
  kind: string;
  /** Absent means every strategy. */
  strategies?: Strategy[];
  signs: Sign[];
  /** `lines` is the output of the step that failed. Undefined leaves the failure to later rows. */
  explain(
    clue: { subject: string; line: string; lines: string[] },
    evidence: Evidence,
  ): Explanation | undefined | Promise<Explanation | undefined>;
}

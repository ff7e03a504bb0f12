import type { Phase } from "../../base/reporter.js";
import type { EventBody } from "../../model/events.js";
import type { BuildResult } from "../../model/report.js";
import type { BuildSlot } from "../build/executor.js";
import type { Job } from "../build/job.js";
import type { Finished } from "../build/result.js";
import type { Assignment, ReleaseAssignments } from "../plan/assignments.js";
import type { Needs } from "../plan/needs.js";

/**
 * A second task for a build, on the packages that it has delivered. No build waits for it, so it can take
 * packages from a build that needs this one. The build counts as finished once this task has.
 */
export interface FollowUp {
  /** A plural noun, for notes. */
  name: string;
  phase: Phase;
  /** Which builds an assignment's task takes packages from. Undefined for an assignment that has no such task. */
  needsFinder(release: ReleaseAssignments): (assignment: Assignment) => Needs | undefined;
  /** Returns the build's result with its own findings added. */
  run(request: FollowUpRequest): Promise<Finished>;
  /** The result of a build that succeeded, if the task never started. Without a reason it was cancelled. */
  unstarted(job: Job, built: BuildResult, reason?: string): BuildResult;
}

export interface FollowUpRequest {
  job: Job;
  built: BuildResult;
  /** The results of the other builds that it takes packages from. */
  others: BuildResult[];
  /** The path of the output folder. */
  out: string;
  slot: BuildSlot;
  signal: AbortSignal;
  emit(event: EventBody): void;
}

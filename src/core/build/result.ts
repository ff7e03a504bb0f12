import { type Blame, causeOf } from "../../base/failure.js";
import { explainDiskError } from "../../base/files.js";
import type { BuildResult } from "../../model/report.js";
import type { Ending } from "./destination.js";
import type { Job } from "./job.js";
import type { BuildProgress } from "./progress.js";

export interface Finished {
  result: BuildResult;
  /** Whose fault a failure is. */
  blame?: Blame;
  /** The paths of its .debs, where other builds need them. They hold for the rest of the run. */
  debs?: string[];
}

export function hasSucceeded({ status }: Pick<BuildResult, "status">): boolean {
  return status === "built" || status === "reused";
}

/** A job's entry in the report. Later parts win over earlier ones, and their notes add up. */
export function finished(job: Job, ending: Ending, ...earlier: Partial<BuildResult>[]): Finished {
  const { target, name, version } = job;
  const { engine } = target.settings;
  const { blame, ...last } = ending;
  const notes = [job, ...earlier, last].flatMap((part) => part.notes ?? []);
  const identity = {
    target: target.id,
    package: name.package,
    version,
    status: last.status,
    ...(engine && { engine }),
  };
  const unbuilt = { attempts: 0, seconds: { total: 0 }, artifacts: [] };
  const result: BuildResult = Object.assign(identity, unbuilt, ...earlier, last, { notes });
  if (notes.length === 0) delete result.notes;
  if (!result.reason) delete result.reason;
  return { result, blame };
}

/** Also puts the failure into the log. */
export function failed(progress: BuildProgress, error: unknown): Ending {
  const { failure, blame } = causeOf(explainDiskError(error));
  const cause = progress.withoutSecrets(failure);
  progress.write(`debfarm: ${cause.message}\n${cause.hint ? `debfarm: ${cause.hint}\n` : ""}`);
  return { status: "failed", error: { phase: progress.phase, ...cause }, blame };
}

import { type Blame, causeOf } from "../../base/failure.js";
import type { BuildResult } from "../../model/events.js";
import type { Job } from "./job.js";
import type { Tracker } from "./progress.js";

export interface Finished {
  result: BuildResult;
  /** Whose fault a failure is. */
  blame?: Blame;
}

export function unbuiltResult(
  { target, name, version, notes }: Job,
  status: BuildResult["status"],
): BuildResult {
  const { engine } = target.settings;
  const unbuilt = {
    target: target.id,
    package: name.package,
    version,
    status,
    ...(engine && { engine }),
    attempts: 0,
  };
  return { ...unbuilt, seconds: { total: 0 }, artifacts: [], ...(notes.length > 0 && { notes: [...notes] }) };
}

/** Puts a failure into the result and the log. */
export function noteFailure(tracker: Tracker, result: BuildResult, error: unknown): Blame {
  const { failure, blame } = causeOf(error);
  const cause = tracker.withoutSecrets(failure);
  result.status = "failed";
  result.error = { phase: tracker.phase, ...cause };
  tracker.write(`debfarm: ${cause.message}\n${cause.hint ? `debfarm: ${cause.hint}\n` : ""}`);
  return blame;
}

export function addNotes(result: BuildResult, ...notes: string[]): void {
  if (notes.length > 0) result.notes = [...(result.notes ?? []), ...notes];
}

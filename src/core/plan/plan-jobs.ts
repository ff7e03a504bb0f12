import PQueue from "p-queue";
import { DebfarmError } from "../../base/failure.js";
import { silentReporter } from "../../base/reporter.js";
import { listed } from "../../base/wording.js";
import type { PlannedBuild } from "../../model/report.js";
import { explainChange } from "../../system/cache/fingerprint.js";
import { lastFingerprint } from "../../system/cache/history.js";
import { Pending, readOnlyPolicy } from "../../system/cache/policy.js";
import { isInstallable, type Made, withBuiltDebs } from "../build/built-debs.js";
import { filesOf } from "../build/fingerprint.js";
import type { Job } from "../build/job.js";
import type { Pipeline } from "../build/pipeline.js";
import type { Session } from "../session.js";

export type Forecast = Pick<PlannedBuild, "action" | "reasons" | "strategy" | "error" | "waitsFor">;

/** A job that is being resolved holds open files and the list of its packages. */
const RESOLVED_AT_ONCE = 128;

interface PlanJobsOptions {
  rebuild?: boolean;
  /** The ids of jobs whose stored packages the caller wants, besides those that other jobs need. */
  wanted?: string[];
}

/** What a run would do with each job, and the stored packages of those that it would reuse. */
export async function planJobs(
  session: Session,
  pipeline: Pipeline,
  jobs: Job[],
  { rebuild, wanted = [] }: PlanJobsOptions = {},
): Promise<{ forecasts: Forecast[]; made: Map<string, Made> }> {
  const made = new Map<string, Made>();
  const needed = new Set([...wanted, ...jobs.flatMap(({ needs }) => needs)]);
  const forecasts = new Map<string, Promise<Forecast>>();
  const resolving = new PQueue({ concurrency: RESOLVED_AT_ONCE });
  const forecast = async (job: Job): Promise<Forecast> => {
    if (job.skip) return { action: "skip", reasons: [job.skip] };
    if (job.source.isUnprepared) return { action: "build", reasons: ["its source must be prepared first"] };
    const before = await Promise.all(job.needs.map((id) => forecasts.get(id)));
    const needsThat = (...actions: Forecast["action"][]): string[] =>
      job.needs.filter((_, index) => actions.some((action) => before[index]?.action === action));
    const lost = needsThat("fail", "skip");
    if (lost.length > 0)
      return { action: "skip", reasons: [`it needs ${listed(lost)}, which cannot be built`] };
    const waitsFor = needsThat("build");
    if (waitsFor.length > 0)
      return {
        action: "build",
        reasons: await reasonsAfter(session.workspace.cache, job, waitsFor, rebuild),
        waitsFor,
      };
    return resolving.add(() =>
      decide(session, pipeline, withBuiltDebs(job, made), needed.has(job.id) ? made : undefined),
    );
  };
  for (const job of jobs) forecasts.set(job.id, forecast(job));
  return { forecasts: await Promise.all(forecasts.values()), made };
}

/** With `made`, a result that is stored elsewhere is downloaded, and its packages are entered there. */
async function decide(
  { policy, signal }: Session,
  pipeline: Pipeline,
  job: Job,
  made?: Map<string, Made>,
): Promise<Forecast> {
  try {
    const resolved = await pipeline.resolve(job, readOnlyPolicy(policy), () => silentReporter(signal));
    const decision = await pipeline.results[made ? "get" : "peek"](resolved, signal);
    const { strategy } = resolved;
    if ("elsewhere" in decision) return { action: "reuse", reasons: [decision.elsewhere], strategy };
    if (!("stored" in decision)) return { action: "build", reasons: decision.reasons, strategy };
    made?.set(job.id, { job, debs: decision.stored.artifacts.filter(isInstallable).map(({ file }) => file) });
    return { action: "reuse", reasons: [], strategy };
  } catch (error) {
    if (error instanceof Pending) return { action: "build", reasons: [error.message] };
    if (!(error instanceof DebfarmError)) throw error;
    const [failure] = error.failures;
    return { action: "fail", reasons: [failure.message], error: failure };
  }
}

/** Without the packages that it waits for, only the job's own files can be compared. */
async function reasonsAfter(
  cache: string,
  { name, source }: Job,
  waitsFor: string[],
  rebuild?: boolean,
): Promise<string[]> {
  const waits = `needs ${listed(waitsFor)}, which ${waitsFor.length > 1 ? "have" : "has"} yet to be built`;
  if (rebuild) return ["--rebuild was given", waits];
  const last = await lastFingerprint(cache, name);
  if (!last) return ["not built before", waits];
  const changes = explainChange(last, { ...last, files: filesOf(source), filesDigest: source.digest });
  return changes.length > 0
    ? [...changes, waits]
    : [`${waits}; it is reused if the packages that it installs and its settings are unchanged`];
}

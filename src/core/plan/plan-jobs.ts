import PQueue from "p-queue";
import { DebfarmError } from "../../base/failure.js";
import { listed } from "../../base/wording.js";
import { ImageNotMade } from "../../inputs/images/recipe.js";
import type { Reporter } from "../../model/events.js";
import { silentReporter } from "../../model/events.js";
import type { PlannedBuild } from "../../model/plan.js";
import { explainChange } from "../../system/cache/fingerprint.js";
import { lastFingerprint } from "../../system/cache/history.js";
import { servicesFor } from "../../system/engine/engines.js";
import type { Services } from "../../system/workspace.js";
import { filesOf } from "../build/fingerprint.js";
import type { Job } from "../build/job.js";
import { resolveJob } from "../build/resolve.js";
import { decideReuse, foreseeReuse } from "../build/reuse.js";
import { isInstallable, type Made, withBuiltDebs } from "../run/built-debs.js";

export type Forecast = Pick<PlannedBuild, "action" | "reasons" | "strategy" | "error" | "waitsFor">;

/** A job that is being resolved holds open files and the list of its packages. */
const RESOLVED_AT_ONCE = 128;

interface ForeseeOptions {
  signal: AbortSignal;
  rebuild?: boolean;
  /** A result in the shared cache is downloaded only if another job needs its packages. */
  lookOnly?: boolean;
}

/** What a run would do with each job, and the stored packages of those that it would reuse. */
export async function foresee(
  services: Services,
  jobs: Job[],
  options: ForeseeOptions,
): Promise<{ forecasts: Forecast[]; made: Map<string, Made> }> {
  const made = new Map<string, Made>();
  const needed = new Set(jobs.flatMap(({ needs }) => needs));
  const forecasts = new Map<string, Promise<Forecast>>();
  const resolving = new PQueue({ concurrency: RESOLVED_AT_ONCE });
  const forecast = async (job: Job): Promise<Forecast> => {
    if (job.skip) return { action: "skip", reasons: [job.skip] };
    const before = await Promise.all(job.needs.map((id) => forecasts.get(id)));
    const needsThat = (...actions: Forecast["action"][]): string[] =>
      job.needs.filter((_, index) => actions.some((action) => before[index]?.action === action));
    const lost = needsThat("fail", "skip");
    if (lost.length > 0)
      return { action: "skip", reasons: [`it needs ${listed(lost)}, which cannot be built`] };
    const waitsFor = needsThat("build");
    const lookOnly = options.lookOnly && !needed.has(job.id);
    if (waitsFor.length === 0)
      return resolving.add(() => decide(services, withBuiltDebs(job, made), made, { ...options, lookOnly }));
    return { action: "build", reasons: await reasonsAfter(services, job, waitsFor, options), waitsFor };
  };
  for (const job of jobs) forecasts.set(job.id, forecast(job));
  return { forecasts: await Promise.all(forecasts.values()), made };
}

async function decide(
  services: Services,
  job: Job,
  made: Map<string, Made>,
  { signal, rebuild = false, lookOnly }: ForeseeOptions,
): Promise<Forecast> {
  const reporter = (): Reporter => silentReporter(signal);
  try {
    const resolved = await resolveJob(servicesFor(services, job.target), job, {
      reporter,
      mayMakeImages: false,
    });
    const decision = await (lookOnly ? foreseeReuse : decideReuse)(services, resolved, { rebuild, signal });
    const { strategy } = resolved;
    if ("shared" in decision) return { action: "reuse", reasons: ["the shared cache has it"], strategy };
    if (!("stored" in decision)) return { action: "build", reasons: decision.reasons, strategy };
    made.set(job.id, { job, debs: decision.stored.artifacts.filter(isInstallable).map(({ file }) => file) });
    return { action: "reuse", reasons: [], strategy };
  } catch (error) {
    if (error instanceof ImageNotMade) return { action: "build", reasons: [error.message] };
    if (!(error instanceof DebfarmError)) throw error;
    const [failure] = error.failures;
    return { action: "fail", reasons: [failure.message], error: failure };
  }
}

/** Without the packages that it waits for, only the job's own files can be compared. */
async function reasonsAfter(
  { cache }: Services,
  { name, source }: Job,
  waitsFor: string[],
  { rebuild }: ForeseeOptions,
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

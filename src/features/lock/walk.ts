// Goes through the jobs in the order of their needs. What a source's packages depend on shows only once they
// are built, so those that other jobs install are built on the way, as --locked would build them.
import { setMaxListeners } from "node:events";
import { join } from "node:path";
import PQueue from "p-queue";
import { DebfarmError, type Failure } from "../../base/failure.js";
import { runBuild } from "../../core/build/build.js";
import type { Job } from "../../core/build/job.js";
import { Tracker } from "../../core/build/progress.js";
import type { ResolveOptions } from "../../core/build/resolve.js";
import { retryFor } from "../../core/build/retry.js";
import { type Made, withBuiltDebs } from "../../core/run/built-debs.js";
import { phaseReporters } from "../../core/run/phase-reporters.js";
import { servicesFor } from "../../system/engine/engines.js";
import { openOutput } from "../../system/output/output.js";
import type { Services } from "../../system/workspace.js";
import type { LockedJob } from "./mismatch.js";
import type { Session } from "./session.js";

/** Returns the job as it is to be built, if others need it. */
export type Visit = (services: Services, job: Job, options: ResolveOptions) => Promise<LockedJob>;

/** Every job has its turn, and then all their failures are thrown together. */
export async function walk(session: Session, jobs: Job[], visit: Visit): Promise<void> {
  const needed = new Set(jobs.flatMap(({ needs }) => needs));
  const made = new Map<string, Made>();
  const builds = new PQueue({ concurrency: 2 });
  const turns = new Map<string, Promise<void>>();
  const take = async (job: Job): Promise<void> => {
    await Promise.all(job.needs.map((id) => turns.get(id)));
    const own = { ...session, services: servicesFor(session.services, job.target) };
    try {
      const locked = await visitWithRetries(own, withBuiltDebs(job, made), visit);
      if (needed.has(job.id)) made.set(job.id, { job, debs: await builds.add(() => build(own, locked)) });
    } catch (error) {
      throw error instanceof DebfarmError
        ? new DebfarmError(error.blame, about(own, job, error.failures[0]))
        : error;
    }
  };
  for (const job of jobs.filter(({ skip }) => !skip)) turns.set(job.id, take(job));

  const outcomes = await Promise.allSettled(turns.values());
  session.signal.throwIfAborted();
  const errors = [...new Set(outcomes.flatMap((each): unknown[] => ("reason" in each ? [each.reason] : [])))];
  const known = errors.filter((error) => error instanceof DebfarmError);
  if (known.length < errors.length) throw errors.find((error) => !(error instanceof DebfarmError));
  const [first, ...others] = known;
  if (first)
    throw new DebfarmError(first.blame, first.failures[0], ...others.map(({ failures }) => failures[0]));
}

async function visitWithRetries(
  { services, signal, emit }: Session,
  job: Job,
  visit: Visit,
): Promise<LockedJob> {
  const options = { reporter: phaseReporters(job.id, signal, emit), mayMakeImages: true };
  let { freshSince } = services;
  for (let attempts = 1; ; attempts++) {
    try {
      return await visit({ ...services, freshSince }, job, options);
    } catch (error) {
      const retry = retryFor(error);
      if (!retry || attempts > job.target.settings.retries || signal.aborted) throw error;
      if (retry.refresh) freshSince = Date.now();
    }
  }
}

/** Its result is stored, but stays out of the output folder. */
async function build({ services, signal: outer, emit }: Session, locked: LockedJob): Promise<string[]> {
  const signal = AbortSignal.any([outer]);
  setMaxListeners(0, signal);
  const job = {
    ...locked,
    target: { ...locked.target, settings: { ...locked.target.settings, checks: [] } },
  };
  let debs: string[] = [];
  const { result, blame = "build" } = await runBuild({
    services,
    job,
    tracker: new Tracker(job, services.cache, signal, emit),
    output: await openOutput(join(services.scratch, "needed"), services.cache),
    rebuild: false,
    withCores: async (work) => work((await services.machine.facts()).cpus),
    handOn: (files) => {
      debs = files;
    },
  });
  signal.throwIfAborted();
  if (!result.error) return debs;
  const message = `other packages need this one, and it failed to build: ${result.error.message}`;
  throw new DebfarmError(blame, { ...result.error, message });
}

function about({ services, signal, emit }: Session, job: Job, failure: Failure): Failure {
  const message = failure.message.includes(job.id) ? failure.message : `${job.id}: ${failure.message}`;
  return new Tracker(job, services.cache, signal, emit).withoutSecrets({ ...failure, message });
}

// Goes through the jobs in the order of their needs. What a source's packages depend on shows only once they
// are built, so those that other jobs install are built on the way, as --locked would build them.

import { join } from "node:path";
import PQueue from "p-queue";
import { DebfarmError } from "../../base/failure.js";
import type { Reporters } from "../../base/reporter.js";
import { withAttempts } from "../../core/build/attempts.js";
import { type Made, withBuiltDebs } from "../../core/build/built-debs.js";
import type { Destination } from "../../core/build/destination.js";
import type { Job } from "../../core/build/job.js";
import { type BuildTask, type Pipeline, unscheduledSlot } from "../../core/build/pipeline.js";
import { BuildProgress, phaseReporters } from "../../core/build/progress.js";
import type { Resolver } from "../../core/build/resolver.js";
import { type JobOptions, listJobs } from "../../core/plan/jobs.js";
import type { Session } from "../../core/session.js";
import type { EventBody } from "../../model/events.js";
import type { Matrix } from "../../model/matrix.js";
import type { CachePolicy } from "../../system/cache/policy.js";

export interface LockContext {
  session: Session;
  pipeline: Pipeline;
  /** Opens a folder to take the builds that are made on the way. */
  destinationIn(folder: string): Promise<Destination>;
  emit(event: EventBody): void;
}

/** Returns the resolver to build the job with, should others need it. */
export type Visit = (job: Job, policy: CachePolicy, reporter: Reporters) => Promise<Resolver>;

/** The jobs of `prepare`, which have run by now, and then the builds. */
export async function jobsToLock(
  { session, pipeline, emit }: LockContext,
  matrix: Matrix,
  options: JobOptions,
): Promise<Job[]> {
  const steps: Job[] = [];
  const builds = await listJobs(session, matrix, {
    ...options,
    prepare: { pipeline, emit, onJob: (job) => steps.push(job) },
  });
  return [...steps, ...builds];
}

/** Every job has its turn, and then all their failures are thrown together. */
export async function walkJobs(context: LockContext, jobs: Job[], visit: Visit): Promise<void> {
  const { workspace, policy, signal } = context.session;
  const { emit } = context;
  const needed = new Set(jobs.flatMap(({ needs }) => needs));
  const made = new Map<string, Made>();
  const builds = new PQueue({ concurrency: 2 });
  const turns = new Map<string, Promise<void>>();
  const take = async (listed: Job): Promise<void> => {
    await Promise.all(listed.needs.map((id) => turns.get(id)));
    const job = withBuiltDebs(listed, made);
    const progress = new BuildProgress(job, workspace.cache, signal, emit);
    const reporter = phaseReporters(job.id, signal, emit);
    try {
      const resolver = await withAttempts(job.target, { policy, signal }, (attempt) =>
        visit(job, attempt.policy, reporter),
      );
      if (needed.has(job.id))
        made.set(job.id, {
          job,
          debs: await builds.add(() =>
            build(context, { ...job, resolver }, "other packages need this one, and it failed to build"),
          ),
        });
    } catch (error) {
      if (!(error instanceof DebfarmError)) throw error;
      const [failure] = error.failures;
      const message = failure.message.includes(job.id) ? failure.message : `${job.id}: ${failure.message}`;
      throw new DebfarmError(error.blame, progress.withoutSecrets({ ...failure, message }));
    }
  };
  for (const job of jobs.filter(({ skip }) => !skip)) turns.set(job.id, take(job));

  const outcomes = await Promise.allSettled(turns.values());
  signal.throwIfAborted();
  const errors = [...new Set(outcomes.flatMap((each): unknown[] => ("reason" in each ? [each.reason] : [])))];
  const known = errors.filter((error) => error instanceof DebfarmError);
  if (known.length < errors.length) throw errors.find((error) => !(error instanceof DebfarmError));
  const [first, ...others] = known;
  if (first)
    throw new DebfarmError(first.blame, first.failures[0], ...others.map(({ failures }) => failures[0]));
}

/** Its result is stored, but stays out of the output folder. */
export async function build(
  { session, pipeline, destinationIn, emit }: LockContext,
  job: Job,
  ifFailed: string,
): Promise<string[]> {
  const { workspace, engines, policy, signal } = session;
  const task: BuildTask = {
    job,
    progress: new BuildProgress(job, workspace.cache, signal, emit),
    slot: unscheduledSlot(engines.of(job.target), signal),
    destination: await destinationIn(join(workspace.scratch, "needed")),
    isNeeded: true,
  };
  const { result, blame = "build", debs = [] } = await pipeline.run(task, policy);
  signal.throwIfAborted();
  if (!result.error) return debs;
  const message = `${ifFailed}: ${result.error.message}`;
  throw new DebfarmError(blame, { ...result.error, message });
}

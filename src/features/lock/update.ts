// `debfarm lock`: chooses the selected builds' inputs anew, and leaves the other entries as they are.

import { rm } from "node:fs/promises";
import type { Reporters } from "../../base/reporter.js";
import type { Job } from "../../core/build/job.js";
import type { Resolved } from "../../core/build/resolved.js";
import { isPooled } from "../../inputs/fetch/pooled.js";
import { chainOf } from "../../inputs/images/layer.js";
import { lockPath } from "../../inputs/matrix/find.js";
import { selectTargets } from "../../inputs/matrix/select.js";
import { hasBody } from "../../inputs/record/answer.js";
import type { Answer } from "../../model/answers.js";
import type { Matrix } from "../../model/matrix.js";
import type { LockOptions } from "../../model/options.js";
import { withLock } from "../../system/cache/mutex.js";
import type { CachePolicy } from "../../system/cache/policy.js";
import { changesBetween, type LockChange } from "./changes.js";
import { removeOtherIndexes, writeIndexes } from "./indexes.js";
import { keepOtherHelpers } from "./keep.js";
import { formatLock, readLock, writeLock } from "./lock-file.js";
import { requireSameKeys } from "./ppas.js";
import { lockEntryOf } from "./record.js";
import { lockResolver } from "./resolver.js";
import type { Lock, LockedBuild } from "./schema.js";
import { build, jobsToLock, type LockContext, walkJobs } from "./walk.js";

export interface LockResult {
  file: string;
  /** How many builds it has entries for. */
  builds: number;
  /** None if the file was left as it was. */
  changes: LockChange[];
}

export async function updateLock(
  context: LockContext,
  matrix: Matrix,
  options: LockOptions,
): Promise<LockResult> {
  const { session, pipeline } = context;
  const { cache, pool } = session.workspace;
  const file = lockPath(matrix);
  const earlier = await readLock(file);
  const jobs = await jobsToLock(context, matrix, options);
  const isSelected = selection(matrix, options);
  const needed = new Set(jobs.flatMap(({ needs }) => needs));
  const recorded = new Map<Job["name"], LockedBuild>();
  await walkJobs(context, jobs, async (job, policy, reporter) => {
    const { target, package: source } = job.name;
    const isOnlyNeeded = needed.has(job.id) && !isSelected(target, source);
    let entry = isOnlyNeeded ? earlier?.get(target)?.get(source) : undefined;
    if (!entry) {
      const resolved = await resolveWhole(context, job, policy, reporter);
      // The packages go into the cache now, in case the mirror drops them tomorrow.
      await pool.fetchAll(
        chainOf(resolved.environment.image).flatMap(({ downloads }) => downloads),
        reporter("fetch"),
      );
      entry = await lockEntryOf(pipeline.imagesFor(job.target, policy), resolved);
      requireSameKeys(file, entry, earlier?.get(target)?.get(source));
    }
    recorded.set(job.name, entry);
    if (job.target.settings.network)
      warn(context, job.id, "has `network: true`; what it downloads is not locked");
    return lockResolver({ file, target: job.target, sourcePackage: source, build: entry });
  });

  // Read again: another run may have locked other targets meanwhile.
  return withLock(cache, file, session.signal, async () => {
    const before: Lock = (await readLock(file)) ?? new Map();
    const after = unselected(before, matrix, isSelected);
    for (const [{ target, package: source }, build] of recorded) {
      const { merged, dropped } = keepOtherHelpers(build, before.get(target)?.get(source));
      for (const arch of dropped)
        warn(
          context,
          target,
          `has lost its native helpers for ${arch} engines; lock it on one too to have them`,
        );
      after.set(target, (after.get(target) ?? new Map()).set(source, merged));
    }
    await writeIndexes(file, after, cache);
    if (!earlier || formatLock(after) !== formatLock(before)) await writeLock(file, formatLock(after));
    await removeOtherIndexes(file, after);
    const builds = [...after.values()].reduce((sum, { size }) => sum + size, 0);
    return { file, builds, changes: changesBetween(before, after) };
  });
}

/** Only a build shows what it downloads. So one that records is built, unless that is known from an earlier run. */
async function resolveWhole(
  context: LockContext,
  job: Job,
  policy: CachePolicy,
  reporter: Reporters,
): Promise<Resolved> {
  const resolved = await context.pipeline.resolve(job, policy, reporter);
  const { recording } = resolved;
  if (!recording) return resolved;
  const isAtHand = (answer: Answer): boolean =>
    !hasBody(answer) || isPooled(recording.workspace.cache, answer.sha256);
  if (recording.answers?.every(isAtHand)) return resolved;
  await rm(recording.file, { force: true });
  await build(context, job, "it has to be built to record its downloads, and that failed");
  return context.pipeline.resolve(job, policy, reporter);
}

type Selection = (target: string, source: string) => boolean;

function selection(matrix: Matrix, { selectors = [], packages = [] }: LockOptions): Selection {
  const targets = new Set(selectTargets(matrix, selectors).map(({ id }) => id));
  return (target, source) => targets.has(target) && (packages.length === 0 || packages.includes(source));
}

/** Less the targets that the matrix no longer has. With no matrix file, every run has other targets. */
function unselected(before: Lock, { file, targets }: Matrix, isSelected: Selection): Lock {
  const known = new Set(targets.map(({ id }) => id));
  const kept: Lock = new Map();
  for (const [target, builds] of before) {
    const others = [...builds].filter(([source]) => !isSelected(target, source));
    if (others.length > 0 && (!file || known.has(target))) kept.set(target, new Map(others));
  }
  return kept;
}

function warn({ emit }: LockContext, subject: string, message: string): void {
  emit({ type: "notice", level: "warning", message: `${subject} ${message}` });
}

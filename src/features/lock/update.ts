// `debfarm lock`: chooses the selected builds' inputs anew, and leaves the other entries as they are.
import type { Job } from "../../core/build/job.js";
import { listJobs } from "../../core/plan/jobs.js";
import { chainOf } from "../../inputs/images/layer.js";
import { lockPath } from "../../inputs/matrix/find.js";
import { selectTargets } from "../../inputs/matrix/select.js";
import type { Matrix } from "../../model/matrix.js";
import type { LockOptions } from "../../model/options.js";
import { withLock } from "../../system/cache/mutex.js";
import { changesBetween, type LockChange } from "./changes.js";
import { keepOtherHelpers } from "./keep.js";
import { formatLock, readLock, writeLock } from "./lock-file.js";
import { lockEntryOf } from "./record.js";
import { lockResolver } from "./resolver.js";
import type { Lock, LockedBuild } from "./schema.js";
import { type LockContext, walkJobs } from "./walk.js";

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
  const jobs = await listJobs(session, matrix, options);
  const isSelected = selection(matrix, options);
  const needed = new Set(jobs.flatMap(({ needs }) => needs));
  const recorded = new Map<Job["name"], LockedBuild>();
  await walkJobs(context, jobs, async (job, policy, reporter) => {
    const { target, package: source } = job.name;
    const isOnlyNeeded = needed.has(job.id) && !isSelected(target, source);
    let build = isOnlyNeeded ? earlier?.get(target)?.get(source) : undefined;
    if (!build) {
      const resolved = await pipeline.resolve(job, policy, reporter);
      // The packages go into the cache now, in case the mirror drops them tomorrow.
      await pool.fetchAll(
        chainOf(resolved.environment.image).flatMap(({ downloads }) => downloads),
        reporter("fetch"),
      );
      build = await lockEntryOf(pipeline.imagesFor(job.target, policy), resolved);
    }
    recorded.set(job.name, build);
    if (job.target.settings.network)
      warn(context, job.id, "has `network: true`; what it downloads is not locked");
    return lockResolver({ file, target: job.target, sourcePackage: source, build });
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
    if (!earlier || formatLock(after) !== formatLock(before)) await writeLock(file, formatLock(after));
    const builds = [...after.values()].reduce((sum, { size }) => sum + size, 0);
    return { file, builds, changes: changesBetween(before, after) };
  });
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

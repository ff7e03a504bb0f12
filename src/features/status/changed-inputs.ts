import { join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { silentReporter } from "../../base/reporter.js";
import { isInstallable } from "../../core/build/built-debs.js";
import { filesOf } from "../../core/build/fingerprint.js";
import type { Pipeline } from "../../core/build/pipeline.js";
import { APT_RESOLVER, type Resolvers } from "../../core/build/resolver.js";
import type { Assignment } from "../../core/plan/assignments.js";
import { jobOf, targetOf } from "../../core/plan/jobs.js";
import { nameOf } from "../../core/plan/source-packages.js";
import type { Session } from "../../core/session.js";
import { versionFor } from "../../inputs/source/target-version.js";
import type { Matrix } from "../../model/matrix.js";
import type { Fingerprint } from "../../model/result.js";
import { explainChange, fingerprintKey } from "../../system/cache/fingerprint.js";
import { lastFingerprint } from "../../system/cache/history.js";
import { Pending, readOnlyPolicy } from "../../system/cache/policy.js";
import type { Built } from "../../system/output/manifest.js";
import { type BuildRecords, debsOfNeeds } from "../../system/output/ownership.js";
import { inputsOf, SHARE_INPUT, SOURCE_INPUT } from "./origin.js";

export interface Comparison {
  /** An offline one. */
  session: Session;
  pipeline: Pipeline;
  matrix: Matrix;
  folder: string;
  builds: BuildRecords;
  /** Absent where no build was locked, or this checkout has no lock file. */
  resolvers?: Resolvers;
}

/**
 * What has changed since a build was made. The project's own files and settings are compared anywhere.
 * The machine that made the build also compares what it installed with the indexes that it has now.
 */
export async function changedInputs(
  context: Comparison,
  assignment: Assignment,
  built: Built,
): Promise<string[]> {
  const { matrix } = context;
  const { cache } = context.session.workspace;
  const name = { project: matrix.root, package: nameOf(assignment), target: assignment.target.id };
  const last = await lastFingerprint(cache, name);
  const fingerprint = last && fingerprintKey(last) === built.key ? last : undefined;
  const { origin } = built;
  if (!origin) {
    const changes = fingerprint && (await resolveAgain(context, assignment, built, fingerprint));
    return changes ?? ["an older debfarm built it, and left no record of its inputs"];
  }

  const target = targetOf(matrix, assignment);
  const job = { ...assignment, target, ...versionFor(assignment.source.packaging, target) };
  const resolver = (origin.locked && context.resolvers?.(assignment.target, name.package)) || APT_RESOLVER;
  const now = await inputsOf(cache, { ...job, resolver });
  const differing = Object.keys(now).filter((input) => (origin.inputs[input] ?? now[input]) !== now[input]);
  const files = { files: filesOf(assignment.source), filesDigest: assignment.source.digest };
  const changes = differing
    // With no matrix file, each run's selectors decided which target was the lead.
    .filter((input) => input !== SHARE_INPUT || matrix.file !== undefined)
    .flatMap((input) =>
      input === SOURCE_INPUT && fingerprint
        ? explainChange(fingerprint, { ...fingerprint, ...files })
        : [`${input} changed`],
    )
    .concat(rebuiltNeeds(context, built));
  if (changes.length > 0 || differing.length > 0 || !fingerprint || origin.locked) return changes;
  return (await resolveAgain(context, assignment, built, fingerprint)) ?? [];
}

function rebuiltNeeds({ builds }: Comparison, { needs = {} }: Built): string[] {
  return Object.entries(debsOfNeeds(builds, Object.keys(needs)))
    .filter(([id, digest]) => needs[id] !== digest)
    .map(([id]) => `it was built with other packages of ${id}`);
}

/** Undefined where the cache is not enough to tell. */
async function resolveAgain(
  { session: { policy, signal }, pipeline, matrix, folder, builds }: Comparison,
  assignment: Assignment,
  built: Built,
  before: Fingerprint,
): Promise<string[] | undefined> {
  const needs = new Set(Object.keys(built.needs ?? {}));
  for (const id of needs) for (const next of Object.keys(builds.get(id)?.built?.needs ?? {})) needs.add(next);
  const builtDebs = [...needs]
    .sort()
    .flatMap((id) => builds.get(id)?.built?.artifacts ?? [])
    .filter(({ path }) => isInstallable({ name: path }))
    .map(({ path }) => join(folder, path));

  try {
    const job = await jobOf(matrix, assignment, built.origin?.foreign);
    const now = await pipeline.resolve({ ...job, builtDebs }, readOnlyPolicy(policy), () =>
      silentReporter(signal),
    );
    // Another strategy means another engine, which is no change to the inputs.
    return now.strategy === before.settings.strategy ? explainChange(before, now.fingerprint) : undefined;
  } catch (error) {
    if (error instanceof DebfarmError || error instanceof Pending) return undefined;
    throw error;
  }
}

import { join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { filesOf } from "../../core/build/fingerprint.js";
import { resolveJob } from "../../core/build/resolve.js";
import type { Share } from "../../core/plan/assignments.js";
import { jobOf, targetOf } from "../../core/plan/jobs.js";
import { nameOf } from "../../core/plan/source-packages.js";
import { isInstallable } from "../../core/run/built-debs.js";
import { ImageNotMade } from "../../inputs/images/recipe.js";
import { versionFor } from "../../inputs/source/target-version.js";
import { type Reporter, silentReporter } from "../../model/events.js";
import type { Matrix } from "../../model/matrix.js";
import type { Fingerprint } from "../../model/result.js";
import { explainChange, fingerprintKey } from "../../system/cache/fingerprint.js";
import { lastFingerprint } from "../../system/cache/history.js";
import { servicesFor } from "../../system/engine/engines.js";
import type { Built } from "../../system/output/manifest.js";
import { type BuildRecords, debsOfNeeds } from "../../system/output/ownership.js";
import type { Services } from "../../system/workspace.js";
import type { Pins } from "../lock/pins.js";
import { inputsOf, SHARE_INPUT, SOURCE_INPUT } from "./origin.js";

export interface Comparison {
  services: Services;
  matrix: Matrix;
  folder: string;
  builds: BuildRecords;
  /** Absent where no build was locked, or this checkout has no lock file. */
  pins?: Pins;
  signal: AbortSignal;
}

/**
 * What has changed since a build was made. The project's own files and settings are compared anywhere.
 * The machine that made the build also compares what it installed with the indexes that it has now.
 */
export async function changedInputs(context: Comparison, share: Share, built: Built): Promise<string[]> {
  const { services, matrix } = context;
  const name = { project: matrix.root, package: nameOf(share), target: share.target.id };
  const last = await lastFingerprint(services.cache, name);
  const fingerprint = last && fingerprintKey(last) === built.key ? last : undefined;
  const { origin } = built;
  if (!origin) {
    const changes = fingerprint && (await resolveAgain(context, share, built, fingerprint));
    return changes ?? ["an older debfarm built it, and left no record of its inputs"];
  }

  const target = targetOf(matrix, share);
  const job = { ...share, target, ...versionFor(share.source.packaging, target) };
  const locked = origin.locked ? context.pins?.(name.target, name.package) : undefined;
  const now = await inputsOf(services.cache, { ...job, locked });
  const differing = Object.keys(now).filter((input) => (origin.inputs[input] ?? now[input]) !== now[input]);
  const files = { files: filesOf(share.source), filesDigest: share.source.digest };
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
  return (await resolveAgain(context, share, built, fingerprint)) ?? [];
}

function rebuiltNeeds({ builds }: Comparison, { needs = {} }: Built): string[] {
  return Object.entries(debsOfNeeds(builds, Object.keys(needs)))
    .filter(([id, digest]) => needs[id] !== digest)
    .map(([id]) => `it was built with other packages of ${id}`);
}

/** Undefined where the cache is not enough to tell. */
async function resolveAgain(
  { services, matrix, folder, builds, signal }: Comparison,
  share: Share,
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
  const reporter = (): Reporter => silentReporter(signal);
  try {
    const job = await jobOf(matrix, share, new Map(), [], { foreign: built.origin?.foreign, signal });
    const resolving = { reporter, mayMakeImages: false };
    const now = await resolveJob(servicesFor(services, job.target), { ...job, builtDebs }, resolving);
    // Another strategy means another engine, which is no change to the inputs.
    return now.strategy === before.settings.strategy ? explainChange(before, now.fingerprint) : undefined;
  } catch (error) {
    if (error instanceof DebfarmError || error instanceof ImageNotMade) return undefined;
    throw error;
  }
}

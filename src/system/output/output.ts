import { existsSync } from "node:fs";
import { stat } from "node:fs/promises";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { onDisk } from "../../base/disk-error.js";
import { DebfarmError } from "../../base/failure.js";
import { sha256OfFile } from "../../base/hash.js";
import type { Artifact, Report } from "../../model/events.js";
import type { CheckedFile } from "../../model/result.js";
import { sweepClaims } from "../cache/claim.js";
import { withLockAt } from "../cache/mutex.js";
import { writeWhole } from "../cache/whole-file.js";
import { type Arrival, arrivalOf, artifactOf } from "./arrival.js";
import { holdsTheSame, keptChecks, keptSignatures } from "./carry-over.js";
import { finishDelivery, makeWritableFolder, STAGING } from "./delivery.js";
import { hideFromGit, LOCK, REPORT, recordedBuilds } from "./folder.js";
import { type Built, type ManifestBuild, type ManifestCheck, type Origin, readManifest } from "./manifest.js";
import { debsOfNeeds, type Named } from "./ownership.js";
import { type Planner, Updates } from "./updates.js";

export { type Manifest, type ManifestBuild, readManifest } from "./manifest.js";

export type { Change } from "./updates.js";

type BuildLabel = Named & { version: string };

/** Makes the folder, checks that it can be written, and finishes what a killed run left half done. */
export async function openOutput(folder: string, cache: string): Promise<OutputFolder> {
  await makeWritableFolder(folder);
  await onDisk(folder, async () => {
    await sweepClaims(folder);
    if ([STAGING, LOCK].some((name) => existsSync(join(folder, name))))
      await withLockAt(join(folder, LOCK), undefined, () => finishDelivery(folder, cache));
    await hideFromGit(folder, await recordedBuilds(folder));
  });
  return new OutputFolder(folder, cache);
}

/** The attempts that a folder records, once any delivery that is under way or was cut short has ended. */
export async function settledBuilds(folder: string, cache: string): Promise<ManifestBuild[]> {
  if (existsSync(join(folder, STAGING))) await openOutput(folder, cache);
  return ((await readManifest(folder))?.builds ?? []).filter(({ built, failed }) => built || failed);
}

/** The paths that it returns are relative to the folder. */
export class OutputFolder {
  readonly #folder: string;
  readonly #cache: string;
  readonly #updates: Updates;

  constructor(folder: string, cache: string) {
    this.#folder = folder;
    this.#cache = cache;
    this.#updates = new Updates(folder, cache);
  }

  /**
   * Replaces the build's earlier files with these. Writes nothing if they are there already, and then
   * keeps their signatures and the outcomes of their checks.
   */
  async deliver(
    build: BuildLabel & { key: string; origin?: Origin; needs?: string[]; checks?: string[] },
    files: { artifacts: CheckedFile[]; log: CheckedFile; companions?: CheckedFile[] },
  ): Promise<{ artifacts: Artifact[]; log: string; companions?: Artifact[] }> {
    const { version, key, origin, needs = [], checks = [] } = build;
    const log = arrivalOf(build, files.log);
    const packages = files.artifacts.map((file) => arrivalOf(build, file));
    const companions = (files.companions ?? []).map((file) => arrivalOf(build, file));
    const beside = companions.length > 0 && { companions: companions.map(artifactOf) };
    let artifacts: Artifact[] = [];
    await this.update(async (builds) => {
      const earlier = builds.get(build);
      const same = earlier?.built && holdsTheSame(earlier.built, packages) ? earlier.built : undefined;
      const { arrivals, ...kept } = same
        ? await keptSignatures(this.#folder, this.#cache, same, packages)
        : { arrivals: packages };
      artifacts = arrivals.map(artifactOf);
      const built: Built = {
        version,
        key,
        artifacts,
        log: artifactOf(log),
        ...(origin && { origin }),
        ...(needs.length > 0 && { needs: debsOfNeeds(builds, needs) }),
        ...beside,
        ...(checks.length > 0 && { checks: keptChecks(checks, same) }),
        ...kept,
      };
      const record: ManifestBuild = { target: build.target, package: build.package, built };
      if (same && earlier?.verification) record.verification = earlier.verification;
      return [{ record, files: [...arrivals, ...companions, log] }];
    });
    return { artifacts, log: log.path, ...beside };
  }

  /** Replaces what `verify` saved for a build. It goes when the build's packages are replaced. */
  async attach(build: Named, saved: CheckedFile[]): Promise<Artifact[]> {
    const files = saved.map((file) => arrivalOf(build, file));
    const verification = files.map(artifactOf);
    await this.update((builds) => {
      const earlier = builds.get(build);
      if (files.length === 0 && !earlier?.verification) return [];
      return [{ record: { target: build.target, package: build.package, ...earlier, verification }, files }];
    });
    return verification;
  }

  /** Replaces the records and logs of these checks, unless another run has replaced the packages. */
  async recordChecks(
    build: Named & { artifacts: Artifact[] },
    outcomes: (Omit<ManifestCheck, "log"> & { log?: CheckedFile })[],
  ): Promise<ManifestCheck[]> {
    const files = outcomes.flatMap(({ log }) => (log ? [arrivalOf(build, log)] : []));
    const records = outcomes.map(({ name, status, settings, log }) => ({
      name,
      status,
      ...(settings !== undefined && { settings }),
      ...(log && { log: artifactOf(arrivalOf(build, log)) }),
    }));
    await this.update((builds) => {
      const record = builds.get(build);
      const built = record?.built;
      if (!record || !built || !isDeepStrictEqual(built.artifacts, build.artifacts)) return [];
      const byName = new Map([...(built.checks ?? []), ...records].map((check) => [check.name, check]));
      return [{ record: { ...record, built: { ...built, checks: [...byName.values()] } }, files }];
    });
    return records;
  }

  /** Leaves the packages of the last success, and adds the log if there is one and it fits. */
  async recordFailure(build: BuildLabel, log?: { name: string; file: string }): Promise<{ log?: string }> {
    const record = (arrival?: Arrival): Promise<void> =>
      this.update((builds) => [
        {
          record: {
            target: build.target,
            package: build.package,
            ...builds.get(build),
            failed: { version: build.version, ...(arrival && { log: artifactOf(arrival) }) },
          },
          files: arrival ? [arrival] : [],
        },
      ]);
    if (log && existsSync(log.file)) {
      const { size } = await stat(log.file);
      const arrival = arrivalOf(build, { ...log, size, sha256: await sha256OfFile(log.file) });
      try {
        await record(arrival);
        return { log: arrival.path };
      } catch (error) {
        // That the build failed matters more than its log: without the record, old files pass for current.
        if (!(error instanceof DebfarmError)) throw error;
      }
    }
    await record();
    return {};
  }

  writeReport(report: Report): Promise<void> {
    return writeWhole(join(this.#folder, REPORT), `${JSON.stringify(report, null, 2)}\n`);
  }

  /** Makes all the changes or none. `plan` is asked again once the folder is locked. */
  update(plan: Planner): Promise<void> {
    return this.#updates.make(plan);
  }
}

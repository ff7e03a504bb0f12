import { existsSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { DebfarmError } from "../../base/failure.js";
import { onDisk } from "../../base/files.js";
import { type CheckedFile, describeFile } from "../../base/hash.js";
import type { Artifact, Report } from "../../model/report.js";
import { withLockAt } from "../cache/mutex.js";
import { sweepAbandoned, writeAtomically } from "../cache/temp-names.js";
import { hasSamePackages, keptChecks, keptSignatures } from "./carry-over.js";
import {
  artifactOf,
  finishDelivery,
  type IncomingFile,
  incomingFile,
  makeWritableFolder,
  STAGING,
} from "./delivery.js";
import {
  type Built,
  hideFromGit,
  LOCK,
  type ManifestBuild,
  type ManifestCheck,
  type Origin,
  REPORT,
  readManifest,
  recordedBuilds,
} from "./manifest.js";
import { type BuildId, debsOfNeeds } from "./ownership.js";
import { type Planner, Updates } from "./updates.js";

export { type Manifest, type ManifestBuild, readManifest } from "./manifest.js";

export type { Change } from "./updates.js";

type BuildLabel = BuildId & { version: string };

/** What a build is judged by before its release: its origin, and the checks that it owes. */
export interface ReleaseRecord {
  origin?: Origin;
  checks?: string[];
}

/** Makes the folder, checks that it can be written, and finishes what a killed run left half done. */
export async function openOutput(folder: string, cache: string): Promise<OutputFolder> {
  await makeWritableFolder(folder);
  await onDisk(folder, async () => {
    await sweepAbandoned(folder);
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

/** Delivers builds to an output folder. The paths that it returns are relative to the folder. */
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
    build: BuildLabel & ReleaseRecord & { key: string; needs?: string[]; incremental?: boolean },
    files: { artifacts: CheckedFile[]; log: CheckedFile; companions?: CheckedFile[] },
  ): Promise<{ artifacts: Artifact[]; log: string; companions?: Artifact[] }> {
    const { version, key, origin, incremental, needs = [], checks = [] } = build;
    const log = incomingFile(build, files.log);
    const packages = files.artifacts.map((file) => incomingFile(build, file));
    const companions = (files.companions ?? []).map((file) => incomingFile(build, file));
    const beside = companions.length > 0 && { companions: companions.map(artifactOf) };
    let artifacts: Artifact[] = [];
    await this.update(async (builds) => {
      const earlier = builds.get(build);
      const same = earlier?.built && hasSamePackages(earlier.built, packages) ? earlier.built : undefined;
      const { incoming, ...kept } = same
        ? await keptSignatures(this.#folder, this.#cache, same, packages)
        : { incoming: packages };
      artifacts = incoming.map(artifactOf);
      const built: Built = {
        version,
        key,
        artifacts,
        log: artifactOf(log),
        ...(origin && { origin }),
        ...(incremental && { incremental }),
        ...(needs.length > 0 && { needs: debsOfNeeds(builds, needs) }),
        ...beside,
        ...(checks.length > 0 && { checks: keptChecks(checks, same) }),
        ...kept,
      };
      const record: ManifestBuild = { target: build.target, package: build.package, built };
      if (same && earlier?.verification) record.verification = earlier.verification;
      return [{ record, files: [...incoming, ...companions, log] }];
    });
    return { artifacts, log: log.path, ...beside };
  }

  /** Replaces the files that `verify` saved for a build. They are removed when its packages are replaced. */
  async attach(build: BuildId, saved: CheckedFile[]): Promise<Artifact[]> {
    const files = saved.map((file) => incomingFile(build, file));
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
    build: BuildId & { artifacts: Artifact[] },
    outcomes: (Omit<ManifestCheck, "log"> & { log?: CheckedFile })[],
  ): Promise<ManifestCheck[]> {
    const files = outcomes.flatMap(({ log }) => (log ? [incomingFile(build, log)] : []));
    const records = outcomes.map(({ name, status, settings, log }) => ({
      name,
      status,
      ...(settings !== undefined && { settings }),
      ...(log && { log: artifactOf(incomingFile(build, log)) }),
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

  /** Records a failure. The packages of the last success stay, and the log is added if it can be written. */
  async recordFailure(build: BuildLabel, log?: { name: string; file: string }): Promise<{ log?: string }> {
    const record = (file?: IncomingFile): Promise<void> => {
      const names = { target: build.target, package: build.package };
      const failed = { version: build.version, ...(file && { log: artifactOf(file) }) };
      const files = file ? [file] : [];
      return this.update((builds) => [{ record: { ...names, ...builds.get(build), failed }, files }]);
    };
    if (log && existsSync(log.file)) {
      const file = incomingFile(build, { ...log, ...(await describeFile(log.file)) });
      try {
        await record(file);
        return { log: file.path };
      } catch (error) {
        // The record matters more than the log: without it, old packages would pass for current ones.
        if (!(error instanceof DebfarmError)) throw error;
      }
    }
    await record();
    return {};
  }

  writeReport(report: Report): Promise<void> {
    return writeAtomically(join(this.#folder, REPORT), `${JSON.stringify(report, null, 2)}\n`);
  }

  /** Makes all the changes or none. `plan` is asked again once the folder is locked. */
  update(plan: Planner): Promise<void> {
    return this.#updates.make(plan);
  }
}

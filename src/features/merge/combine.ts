// Chooses which shard's record stands for each build, and refuses shards that contradict each other.

import { DebfarmError, type Failure } from "../../base/failure.js";
import type { Artifact, BuildResult, Report } from "../../model/report.js";
import { type Built, filesOf, type ManifestBuild, unsignedArtifacts } from "../../system/output/manifest.js";
import { hasBuildTime, idOf, isChanges } from "../../system/output/ownership.js";
import type { Shard } from "./shard.js";

export interface Chosen {
  shard: Shard;
  build: ManifestBuild;
}

/**
 * A shard also builds what it needs from other targets, so one build can be in several. If it made
 * the same packages in each, one stands for all. Any other two files under one name are refused.
 * `present` is the folder that they go to, whose builds may be replaced by other versions.
 */
export function combine(shards: Shard[], present: Shard): Chosen[] {
  const conflicts = new Map<string, Failure>();
  const refuse = (what: string, a: Shard, b: Shard): void => {
    const hint = [a, b].includes(present)
      ? "Merge into an empty folder, with --out."
      : "Build every shard from one commit, with --locked. `debfarm verify` finds what makes a build vary.";
    const message = `${what} differs between ${a.folder} and ${b.folder}`;
    conflicts.set(what, { kind: "merge-conflict", message, hint });
  };
  const refuseDifferences = (files: (build: ManifestBuild) => Artifact[], all: Chosen[]): void => {
    const owners = new Map<string, { sha256: string; shard: Shard }>();
    for (const { shard, build } of all) {
      for (const { path, sha256 } of files(build)) {
        const owner = owners.get(path) ?? { sha256, shard };
        owners.set(path, owner);
        if (owner.sha256 !== sha256) refuse(path, owner.shard, shard);
      }
    }
  };
  refuseDifferences(({ built }) => packagesOf(built), [present, ...shards].flatMap(candidatesOf));

  const chosen = new Map<string, Chosen>();
  const byName = new Map<string, Chosen>();
  for (const candidate of shards.flatMap(candidatesOf)) {
    const names = namesOf(candidate.build);
    const other = names.map((name) => byName.get(name)).find(Boolean);
    const [ours, theirs] = [candidate, other].map((each) =>
      packagesOf(each?.build.built).map(({ path }) => path),
    );
    if (other?.build.built && candidate.build.built && String(ours) !== String(theirs))
      refuse(
        `what ${candidate.build.package} made for ${candidate.build.target}`,
        other.shard,
        candidate.shard,
      );
    if (other && precedence(other.build) >= precedence(candidate.build)) continue;
    if (other) chosen.delete(idOf(other.build));
    chosen.set(idOf(candidate.build), candidate);
    for (const name of [...names, ...(other ? namesOf(other.build) : [])]) byName.set(name, candidate);
  }
  refuseDifferences(filesOf, [...chosen.values()]);

  const [first, ...more] = conflicts.values();
  if (first) throw new DebfarmError("build", first, ...more);
  return [...chosen.values()];
}

/** A report with one entry per build, from the shard whose files were taken. */
export function combinedReport(shards: Shard[], chosen: Chosen[]): Report {
  const takenFrom = new Map(chosen.map(({ build, shard }) => [idOf(build), shard]));
  const results = new Map<string, BuildResult>();
  for (const shard of shards) {
    const recorded = new Set(shard.builds.map(idOf));
    for (const result of shard.report?.builds ?? []) {
      const id = idOf(result);
      if (takenFrom.has(id) ? takenFrom.get(id) === shard : !recorded.has(id)) results.set(id, result);
    }
  }
  const builds = [...results].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, result]) => result);
  const ok = shards.every(({ report }) => report?.ok !== false) && !chosen.some(({ build }) => build.failed);
  return { schema: 1, ok, builds };
}

function candidatesOf(shard: Shard): Chosen[] {
  return shard.builds.map((build) => ({ shard, build }));
}

function packagesOf(built: Built | undefined): Artifact[] {
  return built ? unsignedArtifacts(built).filter(({ path }) => !hasBuildTime(path)) : [];
}

/** Machines of two architectures build an `Architecture: all` source as two targets, under one .changes. */
function namesOf(build: ManifestBuild): string[] {
  return [idOf(build), ...(build.built?.artifacts ?? []).map(({ path }) => path).filter(isChanges)];
}

/** The highest copy is taken. A failure in any shard must reach `publish`; else the most complete wins. */
function precedence({ built, failed }: ManifestBuild): number {
  const statuses = (built?.checks ?? []).map(({ status }) => status);
  if (failed || statuses.includes("failed")) return 3;
  if (built?.incomplete || statuses.includes("not-run")) return 0;
  return built?.signed ? 2 : 1;
}

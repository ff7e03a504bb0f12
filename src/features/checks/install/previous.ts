// Finds the previous release's packages where `upgrade-from` says.
import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { onDisk } from "../../../base/files.js";
import { digestOf } from "../../../base/hash.js";
import { isInstallable } from "../../../core/build/built-debs.js";
import type { PlainImage } from "../../../core/build/plain-image.js";
import { describeDeb } from "../../../inputs/apt/local-debs.js";
import type { Package } from "../../../inputs/apt/package.js";
import { type AptIndexes, availableVersions } from "../../../inputs/apt/solve.js";
import { projectIndexes } from "../../../inputs/images/archives.js";
import { compareVersions } from "../../../model/debian/version.js";
import type { Target } from "../../../model/matrix.js";
import { cachedJson, cachePath } from "../../../system/cache/cache.js";
import { rememberedChecksum } from "../../../system/cache/checked-file.js";
import type { Subject } from "../check.js";
import { firstOfEachName, type Supply } from "../packages.js";

export interface PreviousRelease extends Supply {
  /** By package: the newest version that is older than the run's. */
  older: Map<string, string>;
  /** By package, where there is no such version: one that is newer than the run's. */
  newer: Map<string, string>;
}

/** The target, with the repositories of `upgrade-from` among its own. */
export function withPreviousRepos(target: Target): Target {
  const { settings } = target;
  const repos = settings.upgradeFrom.flatMap((each) => ("repo" in each ? [each.repo] : []));
  return { ...target, settings: { ...settings, repos: [...settings.repos, ...repos] } };
}

/** `built` are the run's packages. One that has no earlier version is offered as it is now. */
export async function findPrevious(
  subject: Subject,
  { recipe, stack }: PlainImage,
  built: Package[],
): Promise<PreviousRelease> {
  const { reporter } = subject;
  const target = withPreviousRepos(recipe.target);
  const { upgradeFrom } = target.settings;
  const indexes = await projectIndexes({ ...recipe, target }, stack, reporter);
  const loose = await looseDebs(subject, indexes);
  // A project has one index for each of its repositories, in their order, after the distro's.
  const ofRepos = upgradeFrom.filter((each) => "repo" in each).length;
  const first = upgradeFrom.some((each) => "archive" in each) ? 0 : indexes.lists.length - ofRepos;
  const searched = { ...indexes, lists: indexes.lists.slice(first), local: [] };
  const published = await versionsIn(subject, searched, built);

  const older = new Map<string, string>();
  const newer = new Map<string, string>();
  for (const { name, version } of built) {
    const given = loose.filter((each) => each.name === name).map((each) => each.version);
    const versions = [...given, ...(published[name] ?? [])].sort(compareVersions);
    const before = versions.findLast((other) => compareVersions(other, version) < 0);
    const after = versions.find((other) => compareVersions(other, version) > 0);
    if (before) older.set(name, before);
    else if (after) newer.set(name, after);
  }
  const isBuilt = (name: string): boolean => built.some((each) => each.name === name);
  const local = firstOfEachName([
    ...loose.filter(({ name, version }) => !isBuilt(name) || older.get(name) === version),
    ...[...built, ...indexes.local].filter(({ name }) => !older.has(name)),
  ]);
  const pins = [...older].map(
    ([name, version]) => `Package: ${name}\nPin: version ${version}\nPin-Priority: 1001\n\n`,
  );
  return { target, indexes: { ...indexes, local }, pins: pins.join(""), older, newer };
}

/** Those that fit the target, the newest first. */
async function looseDebs({ job, reporter }: Subject, { apt, arch }: AptIndexes): Promise<Package[]> {
  const files: string[] = [];
  for (const each of job.target.settings.upgradeFrom) {
    if ("file" in each) files.push(each.file);
    if (!("folder" in each)) continue;
    const names = await onDisk(each.folder, () => readdir(each.folder));
    files.push(
      ...names
        .filter((name) => isInstallable({ name }))
        .sort()
        .map((name) => join(each.folder, name)),
    );
  }
  const found: Package[] = [];
  for (const file of files) {
    const stats = await onDisk(file, () => stat(file, { bigint: true }));
    const sha256 = await rememberedChecksum(apt.workspace.cache, file, stats);
    found.push(await describeDeb(apt, { name: file, file, size: Number(stats.size), sha256 }, reporter));
  }
  const fitting = found.filter((each) => each.arch === "all" || each.arch === arch);
  return fitting.sort((a, b) => compareVersions(b.version, a.version));
}

/** Stored, as an index never changes. */
async function versionsIn(
  { reporter }: Subject,
  indexes: AptIndexes,
  packages: Package[],
): Promise<Record<string, string[]>> {
  if (indexes.lists.length === 0) return {};
  const names = packages.map(({ name }) => name);
  const key = digestOf(["versions", names, indexes.lists.map(({ id }) => id)]);
  const record = cachePath(indexes.apt.workspace.cache, "solutions", `${key}.json`);
  return cachedJson(record, () => availableVersions(indexes, names, reporter));
}

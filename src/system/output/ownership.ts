// Which build owns which file of an output folder. Pure.
import { isDeepStrictEqual } from "node:util";
import { digestOf } from "../../base/hash.js";
import type { Artifact } from "../../model/report.js";
import { filesOf, type ManifestBuild } from "./manifest.js";

export type BuildId = Pick<ManifestBuild, "target" | "package">;

export function isChanges(path: string): boolean {
  return path.endsWith(".changes");
}

/** Whether a file records the time of its build, and so differs between two builds of the same packages. */
export function hasBuildTime(path: string): boolean {
  return isChanges(path) || path.endsWith(".buildinfo");
}

/** Gives one value for paths that are the same file where letter case does not count, as on macOS. */
export function foldCase(path: string): string {
  return path.toLowerCase();
}

/** A build's id, as its job is named in a matrix of several packages. */
export function idOf({ package: name, target }: BuildId): string {
  return `${name}:${target}`;
}

/** A manifest's records. An instance made from another is a draft, whose changes leave the other as it is. */
export class BuildRecords {
  readonly #base: BuildRecords | undefined;
  /** Undefined for a record of the base that is gone. */
  readonly #builds = new Map<string, ManifestBuild | undefined>();
  /** By case-folded path, the builds that own the file or once did. */
  readonly #owners = new Map<string, Set<string>>();

  constructor(from: ManifestBuild[] | BuildRecords) {
    if (from instanceof BuildRecords) this.#base = from;
    else for (const build of from) this.#set(build);
  }

  /** Whether a draft differs from what it was made from. */
  get isChanged(): boolean {
    return [...this.#builds].some(([id, build]) => !isDeepStrictEqual(build, this.#base?.get(id)));
  }

  get(build: BuildId | string): ManifestBuild | undefined {
    const id = typeof build === "string" ? build : idOf(build);
    return this.#builds.has(id) ? this.#builds.get(id) : this.#base?.get(id);
  }

  all(): ManifestBuild[] {
    const untouched = this.#base?.all().filter((build) => !this.#builds.has(idOf(build))) ?? [];
    return [...untouched, ...this.#builds.values()].filter((build) => build !== undefined);
  }

  /** The recorded files that have this one's name, and are not the very same. `owner` is a source package. */
  replacedBy({ path, sha256 }: Artifact): { owner: string; path: string }[] {
    return this.#ownersOf(path)
      .flatMap((id) => this.get(id) ?? [])
      .flatMap((build) =>
        filesOf(build)
          .filter((file) =>
            file.path === path ? file.sha256 !== sha256 : foldCase(file.path) === foldCase(path),
          )
          .map((file) => ({ owner: build.package, path: file.path })),
      );
  }

  /** `build` replaces its earlier record, and `written` replace the files of those names. */
  put(build: ManifestBuild, written: Artifact[]): void {
    const checksums = new Map(written.map(({ path, sha256 }) => [path, sha256]));
    const survives = ({ path, sha256 }: Artifact): boolean => (checksums.get(path) ?? sha256) === sha256;
    for (const id of new Set(written.flatMap(({ path }) => this.#ownersOf(path)))) {
      const other = this.get(id);
      // A build of the same source that writes its .changes takes it over, as when a release gets another lead.
      const isTakenOver =
        other?.package === build.package &&
        other.built?.artifacts.some(({ path }) => isChanges(path) && checksums.has(path));
      this.#builds.set(id, other && !isTakenOver ? keepingOnly(other, survives) : undefined);
    }
    this.#set(keepingOnly(build, survives));
  }

  #ownersOf(path: string): string[] {
    return [...(this.#base ? this.#base.#ownersOf(path) : []), ...(this.#owners.get(foldCase(path)) ?? [])];
  }

  #set(build: ManifestBuild): void {
    const id = idOf(build);
    this.#builds.set(id, build);
    for (const path of filesOf(build).map((file) => foldCase(file.path)))
      this.#owners.set(path, (this.#owners.get(path) ?? new Set()).add(id));
  }
}

/** The digest of the .debs of each of these jobs, for those that the folder has. */
export function debsOfNeeds(builds: Pick<BuildRecords, "get">, ids: string[]): Record<string, string> {
  const digests: Record<string, string> = {};
  for (const id of ids.toSorted()) {
    const debs = builds.get(id)?.built?.artifacts.filter(({ path }) => path.endsWith(".deb"));
    if (debs) digests[id] = digestOf(debs);
  }
  return digests;
}

/** The files that no build owns any longer. */
export function orphans(before: ManifestBuild[], after: ManifestBuild[]): Artifact[] {
  const owned = new Set(after.flatMap(filesOf).map(({ path }) => path));
  return before.flatMap(filesOf).filter(({ path }) => !owned.has(path));
}

function keepingOnly(original: ManifestBuild, survives: (file: Artifact) => boolean): ManifestBuild {
  const build = structuredClone(original);
  for (const attempt of [build.built, build.failed, ...(build.built?.checks ?? [])])
    if (attempt?.log && !survives(attempt.log)) delete attempt.log;
  if (build.verification) build.verification = build.verification.filter(survives);
  if (build.built?.companions) build.built.companions = build.built.companions.filter(survives);
  if (build.built && !build.built.artifacts.every(survives)) {
    build.built.artifacts = build.built.artifacts.filter(survives);
    build.built.incomplete = true;
  }
  return build;
}

// What a rebuild is compared with: the output folder's packages, or someone else's.
import { basename, join, posix } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import type { Job } from "../../core/build/job.js";
import { statOf, walk } from "../../inputs/source/disk.js";
import { withoutEpoch } from "../../model/debian/version.js";
import type { Matrix } from "../../model/matrix.js";
import type { Built } from "../../system/output/manifest.js";

export interface Originals {
  folder: string;
  /** The absolute paths of the files that go by this name. */
  find(name: string): string[];
  /** The names that the rebuild has to make. */
  expected: string[];
  buildinfo?: string;
  /** Whether it may lack a file that the rebuild makes. */
  mayLack(name: string): boolean;
}

/** For a build that runs only because another needs its packages. */
export function noOriginals(folder: string): Originals {
  return { folder, find: () => [], expected: [], mayLack: () => true };
}

export function deliveredOriginals(folder: string, { artifacts }: Built): Originals {
  const files = new Map(artifacts.map(({ path }) => [posix.basename(path), join(folder, path)]));
  const buildinfos = [...files.values()].filter((file) => file.endsWith(".buildinfo"));
  return {
    folder,
    find: (name) => [files.get(name) ?? []].flat().filter(isFile),
    expected: [...files.keys()],
    buildinfo: buildinfos.find((file) => !file.endsWith("_source.buildinfo")) ?? buildinfos[0],
    mayLack: () => false,
  };
}

/** Reads a folder of any layout: another output folder, an apt repository, a heap of downloads. */
export async function othersOriginals(
  folder: string,
  { targets }: Matrix,
  signal: AbortSignal,
): Promise<(job: Job) => Originals> {
  if (!statOf(folder)?.isDirectory()) throw badFolder(`--against names ${folder}, which is not a folder`);
  const paths = new Map<string, string[]>();
  for await (const path of walk(folder, "", { enter: () => true, signal })) {
    const name = plainName(basename(path));
    paths.set(name, [...(paths.get(name) ?? []), path]);
  }
  if (![...paths.keys()].some((name) => /\.([ud]?deb|dsc)$/.test(name)))
    throw badFolder(`--against names ${folder}, which holds no packages`);

  const codenames = new Set(targets.map(({ release }) => release.codename));
  return ({ target, name, version, scope, makes }) => {
    // Where versions have no suffix, each release has its own file of one name.
    const isOfRelease = (path: string): boolean =>
      path.split("/").every((part) => part === target.release.codename || !codenames.has(part));
    const find = (wanted: string): string[] =>
      (paths.get(plainName(wanted)) ?? [])
        .filter(isOfRelease)
        .map((path) => join(folder, path))
        .filter(isFile);
    const arch = makes === "source" ? "source" : scope === "all" ? "all" : target.arch;
    const [buildinfo] = find(`${name.package}_${withoutEpoch(version)}_${arch}.buildinfo`);
    // Few publish their debug symbols.
    return { folder, find, expected: [], buildinfo, mayLack: (file) => file.includes("-dbgsym_") };
  };
}

/** GitHub writes `~` as `.` in the name of a release's asset, and apt adds the epoch to that of a download. */
function plainName(name: string): string {
  return name.replaceAll("~", ".").replace(/_\d+%3a/, "_");
}

function isFile(path: string): boolean {
  return statOf(path)?.isFile() ?? false;
}

function badFolder(message: string): DebfarmError {
  const hint = "Name a folder that has the .deb files, at any depth.";
  return new DebfarmError("input", { kind: "bad-against", message, hint });
}

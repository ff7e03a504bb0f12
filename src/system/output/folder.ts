// What an output folder holds beside the builds' files.

import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { kindOf } from "../../base/failure.js";
import { writeAtomically } from "../cache/atomic-write.js";
import { filesOf, type ManifestBuild, readManifest } from "./manifest.js";

export const REPORT = "report.json";
/** In the folder itself, since two runs that share it need not share a cache. */
export const LOCK = ".debfarm-lock";

/** With a damaged manifest no file is known to be ours, so none will be removed. */
export async function recordedBuilds(folder: string): Promise<ManifestBuild[]> {
  try {
    return (await readManifest(folder))?.builds ?? [];
  } catch (error) {
    if (kindOf(error) === "manifest-damaged") return [];
    throw error;
  }
}

/** Writes a .gitignore, but only if every file is ours: `*` would hide the user's files too. */
export async function hideFromGit(folder: string, builds: ManifestBuild[]): Promise<void> {
  const ours = new Set(builds.flatMap(filesOf).map(({ path }) => path.split("/")[0]));
  if (builds.length > 0) ours.add(REPORT);
  if ((await readdir(folder)).every((name) => name.startsWith(".debfarm-") || ours.has(name)))
    await writeAtomically(join(folder, ".gitignore"), "*\n");
}

import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { listed } from "../../base/wording.js";
import { checkFolder } from "../../inputs/matrix/find.js";
import type { Report } from "../../model/report.js";
import { isIntact } from "../../system/cache/checked-file.js";
import { fileIn } from "../../system/output/delivery.js";
import { filesOf, MANIFEST, type ManifestBuild, REPORT } from "../../system/output/manifest.js";
import { settledBuilds } from "../../system/output/output.js";

/** The output folder of one part of a run. */
export interface Shard {
  folder: string;
  builds: ManifestBuild[];
  report?: Report;
}

/** Reads a shard, and checks its files against its manifest, since they have been copied between machines. */
export async function readShard(path: string, cache: string): Promise<Shard> {
  const folder = checkFolder(resolve(path));
  const builds = await settledBuilds(folder, cache);
  const report = await readReport(folder);
  // A run that had nothing to build leaves only its report.
  const isEmpty = report?.builds.every(({ status }) => status === "skipped" || status === "cancelled");
  if (!existsSync(join(folder, MANIFEST)) && !isEmpty) {
    throw new DebfarmError("input", {
      kind: "not-an-output-folder",
      message: `${folder} has no ${MANIFEST}`,
      hint: "Name the folder that `debfarm build` wrote, and copy its hidden files too: GitHub's upload-artifact needs `include-hidden-files: true`.",
    });
  }
  const damaged: string[] = [];
  for (const file of builds.flatMap(filesOf))
    if (!(await isIntact(cache, fileIn(folder, file)))) damaged.push(file.path);
  if (damaged.length > 0) {
    throw new DebfarmError("build", {
      kind: "damaged-file",
      message: `changed or removed since the build: ${listed(damaged, 10)}`,
      hint: "Copy the whole folder again, or build that shard again.",
      place: { file: folder },
    });
  }
  return { folder, builds, report };
}

/** A report is only a summary for people and scripts, so one that is absent or damaged is ignored. */
export async function readReport(folder: string): Promise<Report | undefined> {
  try {
    const report: Report = JSON.parse(await readFile(join(folder, REPORT), "utf8"));
    return report.schema === 1 && report.builds.every(({ target }) => target) ? report : undefined;
  } catch {
    return undefined;
  }
}

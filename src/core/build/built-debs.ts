import { constants, copyFile, mkdtemp } from "node:fs/promises";
import { join } from "node:path";
import type { CheckedFile } from "../../base/hash.js";
import type { Outcome } from "./destination.js";
import type { Job } from "./job.js";
/** What a job that has succeeded has for those that need it. */
export interface Made {
  job: Job;
  debs: string[];
}

/** The files that a later build could install. */
export function isInstallable({ name }: Pick<CheckedFile, "name">): boolean {
  return name.endsWith(".deb") && !name.includes("-dbgsym_");
}

/** A build's own folder goes when it ends, and another run may replace what is in the output folder. */
export async function debsForRun({ artifacts, storedLog }: Outcome, scratch: string): Promise<string[]> {
  const debs = artifacts.filter(isInstallable);
  if (storedLog) return debs.map(({ file }) => file);
  const folder = await mkdtemp(join(scratch, "built-"));
  for (const { file, name } of debs) await copyFile(file, join(folder, name), constants.COPYFILE_FICLONE);
  return debs.map(({ name }) => join(folder, name));
}

/**
 * The job, with the .debs of the builds that it needs. It never gets those of other builds: its inputs must not
 * depend on what else was selected, or has finished.
 */
export function withBuiltDebs(job: Job, made: Map<string, Made>): Job {
  return { ...job, builtDebs: withAllNeeds(job.needs, made).flatMap((id) => made.get(id)?.debs ?? []) };
}

/** These jobs and all that they needed in turn, where shlibs:Depends may lead. Sorted. */
export function withAllNeeds(jobIds: string[], made: Map<string, Made>): string[] {
  const ids = new Set(jobIds);
  for (const id of ids) for (const next of made.get(id)?.job.needs ?? []) ids.add(next);
  return [...ids].sort();
}

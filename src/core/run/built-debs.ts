import type { CheckedFile } from "../../model/result.js";
import type { Job } from "../build/job.js";

/** What a job that has succeeded has for those that need it. */
export interface Made {
  job: Job;
  debs: string[];
}

/** The files that a later build could install. */
export function isInstallable({ name }: Pick<CheckedFile, "name">): boolean {
  return name.endsWith(".deb") && !name.includes("-dbgsym_");
}

/**
 * The job, with the .debs of what it needs and of all that those needed, where shlibs:Depends may lead.
 * Never those of other builds: its inputs must not depend on what else was selected, or has finished.
 */
export function withBuiltDebs(job: Job, made: Map<string, Made>): Job {
  const ids = new Set(job.needs);
  for (const id of ids) for (const next of made.get(id)?.job.needs ?? []) ids.add(next);
  return { ...job, builtDebs: [...ids].sort().flatMap((id) => made.get(id)?.debs ?? []) };
}

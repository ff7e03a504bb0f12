import { DebfarmError } from "../../base/failure.js";
import { versionFor } from "../../inputs/source/target-version.js";
import { compareVersions } from "../../model/debian/version.js";
import type { Target } from "../../model/matrix.js";
import type { Job } from "../build/job.js";

/** Adds a note to each job whose version sorts below that for an older release of its distro. */
export function withUpgradeWarnings(jobs: Job[], targets: Target[]): Job[] {
  const releases = [...new Map(targets.map((each) => [releaseOf(each), each])).values()];
  const versions = new Map(jobs.map((job) => [`${job.name.package} ${releaseOf(job.target)}`, job.version]));
  return jobs.map((job) => {
    const { distro, number, codename } = job.target.release;
    for (const older of releases) {
      if (older.release.distro !== distro || compareVersions(older.release.number, number) >= 0) continue;
      const before = versions.get(`${job.name.package} ${releaseOf(older)}`) ?? unselectedVersion(job, older);
      if (!before || compareVersions(before, job.version) <= 0) continue;
      const warning =
        `warning: ${job.version} sorts below ${before}, so apt will not upgrade the package from ` +
        `${older.release.codename} to ${codename}. Put the release's number before its name: leave the codename ` +
        'out of the changelog\'s version and use the default suffix, or set `version: "{{version}}+deb{{release}}"`';
      return { ...job, notes: [...job.notes, warning] };
    }
    return job;
  });
}

function releaseOf({ release }: Target): string {
  return `${release.distro}/${release.codename}`;
}

function unselectedVersion({ source }: Job, target: Target): string | undefined {
  try {
    return versionFor(source.packaging, target).version;
  } catch (error) {
    // A fault in a target that is not selected must not stop this run.
    if (error instanceof DebfarmError) return undefined;
    throw error;
  }
}

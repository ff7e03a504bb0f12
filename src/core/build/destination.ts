import type { Blame } from "../../base/failure.js";
import { type CheckedFile, describeFile } from "../../base/hash.js";
import { withoutEpoch } from "../../model/debian/version.js";
import type { BuildResult, BuildStatus, Report } from "../../model/report.js";
import { reportedDetails, type StoredResult } from "../../model/result.js";
import { recordBuild } from "../../system/cache/history.js";
import type { OutputFolder, ReleaseRecord } from "../../system/output/output.js";
import type { Job } from "./job.js";
import type { BuildProgress } from "./progress.js";
import type { Resolved } from "./resolved.js";
import type { ResultStore } from "./result-store.js";

/** A build that has run, or the stored result that stands in for it. */
export interface Outcome extends Omit<StoredResult, "log"> {
  resolved: Resolved;
  /** That of a stored result. Without it, the build has just run. */
  storedLog?: CheckedFile;
  /** What the output folder also records of it. */
  record?: ReleaseRecord;
  /** Files that go beside its .changes. */
  companions?: CheckedFile[];
}

/** How a build ended, for its entry in the report. */
export interface Ending extends Partial<BuildResult> {
  status: BuildStatus;
  /** Whose fault a failure is. */
  blame?: Blame;
}

/** Takes the builds of a run as they end. */
export interface Destination {
  /** The outcome's files, and the scratch folder, last until it returns. */
  deliver(outcome: Outcome, progress: BuildProgress, folder: string): Promise<Ending>;
  /** Returns what the report should also say. The log is closed by then. */
  recordFailure(job: Job, failure: Ending, progress: BuildProgress): Promise<Partial<BuildResult>>;
  writeReport(report: Report): Promise<void>;
}

const NETWORK_NOTE = "built with the network on (`network: true`), so it may not be reproducible";

/** Stores each new result, and puts every result into the output folder. */
export function outputDestination(output: OutputFolder, results: ResultStore, cache: string): Destination {
  return {
    async deliver(
      { resolved, artifacts, details, storedLog, record, companions },
      progress,
    ): Promise<Ending> {
      const { job, key, fingerprint } = resolved;
      const { network } = job.target.settings;
      await progress.closeLog();
      const name = artifacts.at(-1)?.name.replace(/changes$/, "build") ?? logName(job);
      const result = storedLog
        ? { artifacts, details, log: storedLog }
        : await results.put(resolved, {
            artifacts,
            details,
            log: { name, ...(await describeFile(progress.logFile)) },
          });
      const delivered = await output.deliver(
        { ...labelOf(job), ...record, needs: job.needs, key, incremental: details.incremental },
        { ...result, companions },
      );
      await recordBuild(cache, job.name, {
        fingerprint,
        seconds: storedLog ? undefined : progress.seconds().build,
      });

      const { notes = [], ...facts } = reportedDetails(result.details);
      const status = storedLog ? { status: "reused" as const, attempts: 0 } : { status: "built" as const };
      return {
        ...status,
        ...facts,
        ...delivered,
        network,
        notes: network ? [...notes, NETWORK_NOTE] : notes,
      };
    },
    recordFailure: (job, _failure, { logFile }) =>
      output.recordFailure(labelOf(job), { name: logName(job), file: logFile }),
    writeReport: (report) => output.writeReport(report),
  };
}

function labelOf({ name, version }: Job): { target: string; package: string; version: string } {
  return { target: name.target, package: name.package, version };
}

export function logName({ name, version, scope, target }: Job): string {
  return `${name.package}_${withoutEpoch(version)}_${scope === "all" ? "all" : target.arch}.build`;
}

import { constants, copyFile, mkdtemp } from "node:fs/promises";
import { join } from "node:path";
import { explainDiskError } from "../../base/disk-error.js";
import type { Blame } from "../../base/failure.js";
import { describeFile } from "../../base/hash.js";
import { writeDocuments } from "../../features/provenance/documents.js";
import { executionOf } from "../../features/provenance/execution.js";
import { originOf } from "../../features/status/origin.js";
import { withoutEpoch } from "../../model/debian/version.js";
import type { BuildResult } from "../../model/events.js";
import type { CheckedFile, StoredResult } from "../../model/result.js";
import { withScratch } from "../../system/cache/cache.js";
import { recordBuild } from "../../system/cache/history.js";
import { withLock } from "../../system/cache/mutex.js";
import type { OutputFolder } from "../../system/output/output.js";
import type { Services } from "../../system/workspace.js";
import { isInstallable } from "../run/built-debs.js";
import type { Job } from "./job.js";
import { type Attempt, attempt, type Outcome } from "./pipeline.js";
import { addNotes, type Finished, noteFailure, unbuiltResult } from "./result.js";
import { retryFor } from "./retry.js";
import { keepResult } from "./reuse.js";

const NETWORK_NOTE = "built with the network on (`network: true`), so it may not be reproducible";

export interface BuildContext extends Omit<Attempt, "folder" | "learn"> {
  output: OutputFolder;
  /** Set where later builds need its .debs. The paths hold for the rest of the run. */
  handOn?(debs: string[]): void;
}

/** Takes a job to the output folder, by building it or from a stored result. Failures are in the result. */
export async function runBuild(context: BuildContext): Promise<Finished> {
  const { services, job, tracker } = context;
  const result = unbuiltResult(job, "cancelled");
  let blame: Blame | undefined;
  const fail = async (error: unknown): Promise<void> => {
    if (tracker.signal.aborted) return;
    blame = await recordFailure(context, result, explainDiskError(error));
  };
  // Two runs of one project take turns, and the second finds the first one's result.
  await withLock(services.cache, tracker.logFile, tracker.signal, () =>
    withScratch(services.cache, async (folder) => {
      await deliver(context, result, await attemptWithRetries(context, result, folder));
    })
      .catch(fail)
      .finally(() => tracker.closeLog().catch(() => {})),
  ).catch(fail);
  return { result: { ...result, seconds: tracker.seconds() }, blame };
}

export async function attemptWithRetries(
  context: BuildContext,
  result: BuildResult,
  folder: string,
): Promise<Outcome> {
  const { job, tracker } = context;
  let { services } = context;
  for (;;) {
    result.attempts++;
    try {
      return await attempt({ ...context, services, folder, learn: (facts) => Object.assign(result, facts) });
    } catch (error) {
      const retry = retryFor(error);
      if (!retry || result.attempts > job.target.settings.retries || tracker.signal.aborted) throw error;
      if (retry.refresh) services = { ...services, freshSince: Date.now() };
      const note = `attempt ${result.attempts} was repeated: ${retry.cause}`;
      tracker.warn(note);
      addNotes(result, note);
    }
  }
}

async function deliver(context: BuildContext, result: BuildResult, outcome: Outcome): Promise<void> {
  const { services, job, tracker, output } = context;
  const { key, fingerprint } = outcome.resolved;
  const { network } = job.target.settings;
  await tracker.closeLog();

  let files: StoredResult;
  if ("stored" in outcome) {
    files = outcome.stored;
  } else {
    const name = outcome.artifacts.at(-1)?.name.replace(/changes$/, "build") ?? logName(job);
    files = {
      ...outcome,
      details: { ...outcome.details, execution: await executionOf(services, job, tracker.seconds().total) },
      log: { name, ...(await describeFile(tracker.logFile)) },
    };
    files = await keepResult(services, outcome.resolved, files);
  }
  const origin = await originOf(services, job);
  const companions = await writeDocuments(services, outcome.resolved, files);
  const delivered = await output.deliver(
    { ...labelOf(job), origin, needs: job.needs, key, checks: job.target.settings.checks },
    { ...files, companions },
  );
  const isReused = "stored" in outcome;
  if (context.handOn) {
    const debs = files.artifacts.filter(isInstallable);
    context.handOn(isReused ? debs.map(({ file }) => file) : await keepForRun(services, debs));
  }
  await recordBuild(services.cache, job.name, {
    fingerprint,
    seconds: isReused ? undefined : tracker.seconds().build,
  });

  const { notes = [], execution: _inProvenance, ...details } = files.details;
  Object.assign(result, details, delivered, { status: isReused ? "reused" : "built", network });
  if (isReused) result.attempts = 0;
  addNotes(result, ...notes, ...(network ? [NETWORK_NOTE] : []));
}

/** The build's own folder goes when it ends, and another run may replace what is in the output folder. */
export async function keepForRun({ scratch }: Services, debs: CheckedFile[]): Promise<string[]> {
  const folder = await mkdtemp(join(scratch, "built-"));
  for (const { file, name } of debs) await copyFile(file, join(folder, name), constants.COPYFILE_FICLONE);
  return debs.map(({ name }) => join(folder, name));
}

async function recordFailure(
  { job, tracker, output }: BuildContext,
  result: BuildResult,
  error: unknown,
): Promise<Blame> {
  const blame = noteFailure(tracker, result, error);
  // Where the disk is the trouble these fail too, and the first failure is the one to tell.
  await tracker.closeLog().catch(() => {});
  const log = { name: logName(job), file: tracker.logFile };
  Object.assign(result, await output.recordFailure(labelOf(job), log).catch(() => ({})));
  return blame;
}

function labelOf({ name, version }: Job): { target: string; package: string; version: string } {
  return { target: name.target, package: name.package, version };
}

export function logName({ name, version, scope, target }: Job): string {
  return `${name.package}_${withoutEpoch(version)}_${scope === "all" ? "all" : target.arch}.build`;
}

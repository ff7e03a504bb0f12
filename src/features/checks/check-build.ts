import { basename, join } from "node:path";
import { type Blame, causeOf, worstBlame } from "../../base/failure.js";
import type { Job } from "../../core/build/job.js";
import { Tracker } from "../../core/build/progress.js";
import type { Finished } from "../../core/build/result.js";
import { isInstallable } from "../../core/run/built-debs.js";
import type { CheckName, CheckResult } from "../../model/checks.js";
import type { BuildResult, EventBody } from "../../model/events.js";
import type { CheckedFile } from "../../model/result.js";
import { withLock } from "../../system/cache/mutex.js";
import type { OutputFolder } from "../../system/output/output.js";
import type { Services } from "../../system/workspace.js";
import type { Subject } from "./check.js";
import { withPreviousRepos } from "./install/previous.js";
import { settingsDigest } from "./record.js";
import { runCheck } from "./run-check.js";

export interface CheckContext extends Pick<Subject, "withCores"> {
  services: Services;
  job: Job;
  /** The job's own, which succeeded. */
  result: BuildResult;
  /** Those of the other jobs that it takes packages from. */
  others: BuildResult[];
  output: OutputFolder;
  /** The output folder's path. */
  out: string;
  rebuild: boolean;
  signal: AbortSignal;
  emit(event: EventBody): void;
}

/** Runs all of a build's checks on what it delivered, also after one has failed. Failures are in the result. */
export async function checkBuild(context: CheckContext): Promise<Finished> {
  const { job, result, signal } = context;
  const checks: CheckResult[] = [];
  const blames: (Blame | undefined)[] = [];
  for (const name of job.target.settings.checks) {
    const { check, blame } = await checkAndRecord(name, context).catch((error: unknown) => {
      if (signal.aborted) return { check: notRun(name, "it was cancelled"), blame: undefined };
      const cause = causeOf(error);
      const failed: CheckResult = {
        ...notRun(name, "it could not be recorded"),
        status: "failed",
        error: { ...cause.failure, phase: "check" },
      };
      return { check: failed, blame: cause.blame };
    });
    checks.push(check);
    blames.push(blame);
  }

  const spent = checks.reduce((sum, { seconds }) => sum + seconds, 0);
  const seconds = { ...result.seconds, total: rounded(result.seconds.total + spent), check: rounded(spent) };
  const blame = worstBlame(blames);
  const error = checks.find((check) => check.error)?.error;
  const isCancelled = checks.some(({ status }) => status === "not-run");
  const status = error ? "failed" : isCancelled ? "cancelled" : result.status;
  return { result: { ...result, status, seconds, checks, ...(error && { error }) }, blame };
}

export function notRun(name: CheckName, summary: string): CheckResult {
  return { name, status: "not-run", summary, items: [], reused: false, seconds: 0 };
}

function checkAndRecord(
  name: CheckName,
  context: CheckContext,
): Promise<{ check: CheckResult; blame?: Blame }> {
  const { services, job, result, output, signal } = context;
  // The tracker hides the credentials of the target's repositories.
  const tracker = new Tracker(
    { ...job, target: withPreviousRepos(job.target) },
    services.cache,
    signal,
    context.emit,
    name,
  );
  const subject: Subject = {
    services,
    job,
    artifacts: filesOf(result, context.out),
    otherDebs: context.others.flatMap((other) => filesOf(other, context.out)).filter(isInstallable),
    tracker,
    reporter: tracker.reporter("check"),
    withCores: context.withCores,
  };
  // Two runs of one project take turns, and the second finds the first one's verdict.
  return withLock(services.cache, tracker.logFile, signal, async () => {
    signal.throwIfAborted();
    const outcome = await runCheck(name, subject, context.rebuild);
    if (!outcome) return { check: notRun(name, "it was cancelled") };
    const { verdict, reused, blame } = outcome;
    const stem = subject.artifacts
      .findLast((file) => file.name.endsWith(".changes"))
      ?.name.replace(/changes$/, "");
    const log = outcome.log && { ...outcome.log, name: `${stem}${name}.log` };
    const settings = settingsDigest(name, job.target.settings);
    const [record] = await output.recordChecks(result, [{ name, status: verdict.status, settings, log }]);
    return {
      check: { name, ...verdict, reused, seconds: tracker.seconds().total, log: record?.log?.path },
      blame,
    };
  });
}

function filesOf({ artifacts }: BuildResult, out: string): CheckedFile[] {
  return artifacts.map(({ path, size, sha256 }) => ({
    name: basename(path),
    file: join(out, path),
    size,
    sha256,
  }));
}

function rounded(seconds: number): number {
  return Number(seconds.toFixed(2));
}

import { basename, join } from "node:path";
import { type Blame, causeOf, worstBlame } from "../../base/failure.js";
import type { CheckedFile } from "../../base/hash.js";
import { isInstallable } from "../../core/build/built-debs.js";
import { BuildProgress } from "../../core/build/progress.js";
import type { Finished } from "../../core/build/result.js";
import { cataloguesOf } from "../../core/plan/catalogue.js";
import { needsOfInstallation } from "../../core/plan/needs.js";
import type { FollowUp, FollowUpRequest } from "../../core/run/follow-up.js";
import type { CheckName, CheckResult } from "../../model/checks.js";
import type { Target } from "../../model/matrix.js";
import type { BuildResult } from "../../model/report.js";
import { withLock } from "../../system/cache/mutex.js";
import { OutputFolder } from "../../system/output/output.js";
import { type Check, type Checks, loadChecks, type Subject, settingsDigest } from "./check.js";
import { withPreviousRepos } from "./install/previous.js";
import { type CheckOptions, runCheck } from "./run-check.js";

type CheckContext = FollowUpRequest & CheckOptions & { checks: Checks; output: OutputFolder };

/** The checks that these targets ask for, as the follow-up task of each build. */
export async function checksFollowUp(targets: Target[], options: CheckOptions): Promise<FollowUp> {
  const checks = await loadChecks(targets);
  let output: OutputFolder | undefined;
  return {
    name: "checks",
    phase: "check",
    needsFinder(release) {
      const catalogue = cataloguesOf(release);
      return (assignment) => {
        const { arch, settings } = assignment.target;
        if (assignment.skip || settings.checks.length === 0) return undefined;
        if (assignment.any.length + assignment.all.length === 0) return new Map();
        const relations = settings.checks.flatMap(
          (name) => checks.get(name)?.installs?.(release, assignment) ?? [],
        );
        const installation = { relations, arch, nativeArch: arch, profiles: settings.profiles };
        const needs = needsOfInstallation(catalogue, { ...installation, isPassedOver: () => false });
        needs.delete(assignment);
        return needs;
      };
    },
    run(request) {
      output ??= new OutputFolder(request.out, options.cache);
      return checkBuild({ ...request, ...options, checks, output });
    },
    unstarted: ({ target }, built, reason) => ({
      ...built,
      status: reason ? built.status : "cancelled",
      checks: target.settings.checks.map((name) => notRun(name, reason ?? "it was cancelled")),
    }),
  };
}

/** Runs all of a build's checks on what it delivered, also after one has failed. Failures are in the result. */
async function checkBuild(context: CheckContext): Promise<Finished> {
  const { job, built: result, signal } = context;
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

function notRun(name: CheckName, summary: string): CheckResult {
  return { name, status: "not-run", summary, items: [], reused: false, seconds: 0 };
}

function checkAndRecord(
  name: CheckName,
  context: CheckContext,
): Promise<{ check: CheckResult; blame?: Blame }> {
  const { cache, job, built: result, output, signal } = context;
  const check = context.checks.get(name) as Check;
  // With these among the target's repositories, the log hides their credentials too.
  const progress = new BuildProgress(
    { ...job, target: withPreviousRepos(job.target) },
    cache,
    signal,
    context.emit,
    { name, fields: (liveLog) => ({ check: { name, liveLog } }) },
  );
  const subject: Omit<Subject, "images"> = {
    ...context.slot,
    job,
    artifacts: filesOf(result, context.out),
    otherDebs: context.others.flatMap((other) => filesOf(other, context.out)).filter(isInstallable),
    progress,
    reporter: progress.reporter("check"),
  };
  // Two runs of one project take turns, and the second finds the first one's verdict.
  return withLock(cache, progress.logFile, signal, async () => {
    signal.throwIfAborted();
    const outcome = await runCheck(name, check, subject, context);
    if (!outcome) return { check: notRun(name, "it was cancelled") };
    const { verdict, reused, blame } = outcome;
    const stem = subject.artifacts
      .findLast((file) => file.name.endsWith(".changes"))
      ?.name.replace(/changes$/, "");
    const log = outcome.log && { ...outcome.log, name: `${stem}${name}.log` };
    const settings = settingsDigest(check, job.target.settings);
    const [record] = await output.recordChecks(result, [{ name, status: verdict.status, settings, log }]);
    return {
      check: { name, ...verdict, reused, seconds: progress.seconds().total, log: record?.log?.path },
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

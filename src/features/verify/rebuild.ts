// One job of `verify`. It stores nothing, and adds to the output folder only what explains a failure.
import { stat } from "node:fs/promises";
import { explainDiskError } from "../../base/disk-error.js";
import { type Blame, DebfarmError } from "../../base/failure.js";
import { sha256OfFile } from "../../base/hash.js";
import { attemptWithRetries, type BuildContext, keepForRun, logName } from "../../core/build/build.js";
import { failedTreeTag } from "../../core/build/failed-tree.js";
import type { Resolved } from "../../core/build/resolve.js";
import { addNotes, type Finished, noteFailure, unbuiltResult } from "../../core/build/result.js";
import { isInstallable } from "../../core/run/built-debs.js";
import type { BuildResult } from "../../model/events.js";
import type { CheckedFile } from "../../model/result.js";
import type { Aspect } from "../../model/verification.js";
import { withScratch } from "../../system/cache/cache.js";
import { withLock } from "../../system/cache/mutex.js";
import { readCircumstances } from "./buildinfo.js";
import { clockLibraries, clockShift } from "./clock.js";
import { type Judgement, judge } from "./judge.js";
import type { Subject } from "./subjects.js";
import { otherCores, variationOf } from "./variation.js";

export async function verifyBuild(
  context: BuildContext,
  subject: Subject,
  wanted: Aspect[],
): Promise<Finished> {
  const { services, job, tracker, output } = context;
  const result = unbuiltResult(job, "cancelled");
  let blame: Blame | undefined;
  const fail = (error: unknown): undefined => {
    if (!tracker.signal.aborted) blame = noteFailure(tracker, result, explainDiskError(error));
  };
  const verify = async (folder: string): Promise<void> => {
    const judgement = await rebuildAndJudge(context, subject, wanted, result, folder).catch(fail);
    if (judgement?.failure) fail(new DebfarmError("build", judgement.failure));
    else if (judgement) result.status = "built";
    await tracker.closeLog();
    if (result.status === "cancelled") return;
    const saved = result.status === "failed" ? [...(judgement?.saved ?? []), await logOf(context)] : [];
    const log = (await output.attach(job.name, saved)).at(-1);
    if (log) result.log = log.path;
  };
  await withLock(services.cache, tracker.logFile, tracker.signal, () =>
    withScratch(services.cache, verify),
  ).catch(fail);
  if (result.error?.phase === "build") await explainFailedBuild(context, result, wanted);
  const { reason: _whyNotReused, ...told } = result;
  return { result: { ...told, seconds: tracker.seconds() }, blame };
}

async function rebuildAndJudge(
  context: BuildContext,
  subject: Subject,
  wanted: Aspect[],
  result: BuildResult,
  folder: string,
): Promise<Judgement> {
  const { services, tracker, handOn } = context;
  if (subject.refusal) throw new DebfarmError("build", subject.refusal);
  const warn = (note: string): void => {
    if (result.notes?.includes(note)) return;
    tracker.warn(note);
    addNotes(result, note);
  };
  subject.warnings.forEach(warn);
  const circumstances = await readCircumstances(subject.originals.buildinfo);
  let varied = wanted;
  const vary = async (resolved: Resolved): Promise<Resolved> => {
    const clock = wanted.includes("clock")
      ? await clockLibraries(services, resolved, tracker.reporter("deps"))
      : [];
    const libraries = "obstacle" in clock ? [] : clock;
    if ("obstacle" in clock) warn(`the clock was not moved, as ${clock.obstacle}`);
    varied = wanted.filter((aspect) => aspect !== "clock" || libraries.length > 0);
    const variation = variationOf(varied, libraries, clockShift(Date.now(), circumstances.time));
    return { ...resolved, ccache: false, variation };
  };
  const withCores: BuildContext["withCores"] = (work) =>
    context.withCores((share) =>
      work(wanted.includes("cores") ? otherCores(share, circumstances.parallel) : share),
    );

  const outcome = await attemptWithRetries({ ...context, rebuild: true, vary, withCores }, result, folder);
  if ("stored" in outcome) throw new Error("a rebuild was answered with a stored result");
  const { resolved, artifacts, details } = outcome;
  const { notes = [], ...facts } = details;
  const judgement = await judge({
    services,
    tracker,
    subject,
    circumstances,
    varied,
    resolved,
    artifacts,
    folder,
  });
  const { files } = judgement;
  Object.assign(result, facts, { verified: { varied, files } });
  result.artifacts = files.flatMap(({ outcome: how, original }) => (how === "identical" && original) || []);
  addNotes(result, ...notes, ...judgement.notes);
  if (!judgement.failure) handOn?.(await keepForRun(services, artifacts.filter(isInstallable)));
  return judgement;
}

async function logOf({ job, tracker: { logFile: file } }: BuildContext): Promise<CheckedFile> {
  const name = logName(job).replace(/build$/, "verify.log");
  return { name, file, size: (await stat(file)).size, sha256: await sha256OfFile(file) };
}

async function explainFailedBuild(
  { services, job }: BuildContext,
  result: BuildResult,
  wanted: Aspect[],
): Promise<void> {
  const suspects = wanted.filter((aspect) => aspect === "clock" || aspect === "order");
  if (suspects.length > 0) {
    const why = "a certificate may have expired by the moved clock, or the tree may not fit in memory";
    addNotes(result, `if \`debfarm build\` works, try --same ${suspects.join(",")}: ${why}`);
  }
  // `debfarm shell` never looks for it.
  await (await services.machine.connected())?.removeImage(failedTreeTag(job)).catch(() => {});
}

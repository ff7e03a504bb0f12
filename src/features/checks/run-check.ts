import { readFile } from "node:fs/promises";
import { type Blame, causeOf } from "../../base/failure.js";
import { explainDiskError } from "../../base/files.js";
import { type CheckedFile, describeFile, digestOf } from "../../base/hash.js";
import { type Attempt, withAttempts } from "../../core/build/attempts.js";
import type { BuildProgress } from "../../core/build/progress.js";
import type { ImageStore } from "../../inputs/images/store.js";
import type { CheckName, Verdict } from "../../model/checks.js";
import type { Target } from "../../model/matrix.js";
import { cachePath, markUsed, readJson, writeJson } from "../../system/cache/cache.js";
import { isIntact } from "../../system/cache/checked-file.js";
import type { CachePolicy } from "../../system/cache/policy.js";
import { writeAtomically } from "../../system/cache/temp-names.js";
import type { Check, Subject } from "./check.js";

export interface CheckOptions {
  cache: string;
  imagesFor(target: Target, policy: CachePolicy): ImageStore;
  policy: CachePolicy;
  /** Runs a check even where its verdict is stored. */
  rebuild?: boolean;
}

export interface CheckOutcome extends Judged {
  reused: boolean;
  /** Whose fault a failure is. */
  blame?: Blame;
}

// A check that did not fail is stored under its inputs, with its log.

/** Raise it when a verdict on the same inputs would come out differently. */
const KEY_VERSION = 1;

type LogFile = Omit<CheckedFile, "name">;

interface Judged {
  verdict: Verdict;
  log?: LogFile;
}

/** A check's verdict, stored or new. Failures are in the verdict; a cancelled check has none. */
export async function runCheck(
  name: CheckName,
  check: Check,
  subject: Omit<Subject, "images">,
  { cache, imagesFor, policy, rebuild }: CheckOptions,
): Promise<CheckOutcome | undefined> {
  const { job, progress } = subject;
  const judge = async (attempt: Attempt): Promise<Judged & { key?: string }> => {
    const images = imagesFor(job.target, attempt.policy);
    const { inputs, image, run } = await check.prepare({ ...subject, images });
    if (image) images.markUsed(image.stack.layer);
    const key = inputs === undefined ? undefined : verdictKey(name, inputs);
    const stored = key && !rebuild ? await findVerdict(cache, key) : undefined;
    return stored ?? { key, verdict: await run() };
  };
  const onRetry = (attempt: number, cause: string): void =>
    progress.warn(`attempt ${attempt} at the ${name} check was repeated: ${cause}`);
  try {
    const { key, ...judged } = await withAttempts(
      job.target,
      { policy, signal: progress.signal, onRetry },
      judge,
    );
    if (judged.log) return { ...judged, reused: true };
    const outcome = await endLog(progress, judged.verdict, "build");
    if (key && outcome.log && !outcome.blame) await storeVerdict(cache, key, outcome.verdict, outcome.log);
    return outcome;
  } catch (thrown) {
    if (progress.signal.aborted) return undefined;
    const { failure, blame } = causeOf(explainDiskError(thrown));
    const verdict: Verdict = {
      status: "failed",
      summary: "it could not be completed",
      items: [],
      error: failure,
    };
    // Where the disk is the trouble the log fails too, and the first failure is the one to tell.
    return endLog(progress, verdict, blame).catch(() => ({
      verdict: withoutSecrets(progress, verdict),
      reused: false,
      blame,
    }));
  } finally {
    await progress.closeLog().catch(() => {});
  }
}

/** Ends the log with the verdict. */
async function endLog(progress: BuildProgress, raw: Verdict, blame: Blame): Promise<CheckOutcome> {
  const verdict = withoutSecrets(progress, raw);
  const { status, summary, items, error } = verdict;
  if (status === "skipped" && items.length === 0) return { verdict, reused: false };
  const lines = error ? [error.message, ...(error.hint ? [error.hint] : [])] : [`${status}: ${summary}`];
  for (const line of lines) progress.write(`debfarm: ${line}\n`);
  await progress.closeLog();
  return { verdict, log: await describeFile(progress.logFile), reused: false, ...(error && { blame }) };
}

function withoutSecrets(progress: BuildProgress, { items, error, ...rest }: Verdict): Verdict {
  return {
    ...rest,
    items: items.map((item) => (item.detail ? { ...item, detail: progress.hideSecrets(item.detail) } : item)),
    ...(error && { error: { ...progress.withoutSecrets(error), phase: "check" } }),
  };
}

function verdictKey(name: CheckName, inputs: unknown): string {
  return digestOf([KEY_VERSION, name, inputs]);
}

async function findVerdict(cache: string, key: string): Promise<Judged | undefined> {
  const record = cachePath(cache, "checks", `${key}.json`);
  const stored = await readJson<{ verdict: Verdict; log: Omit<LogFile, "file"> }>(record);
  if (!stored) return undefined;
  const log = { ...stored.log, file: cachePath(cache, "checks", `${stored.log.sha256}.log`) };
  for (const file of [record, log.file]) markUsed(file);
  return (await isIntact(cache, log)) ? { verdict: stored.verdict, log } : undefined;
}

async function storeVerdict(
  cache: string,
  key: string,
  verdict: Verdict,
  { file, ...log }: LogFile,
): Promise<void> {
  await writeAtomically(cachePath(cache, "checks", `${log.sha256}.log`), await readFile(file));
  await writeJson(cachePath(cache, "checks", `${key}.json`), { verdict, log });
}

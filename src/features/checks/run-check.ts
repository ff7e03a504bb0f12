import { explainDiskError } from "../../base/disk-error.js";
import { type Blame, causeOf } from "../../base/failure.js";
import { describeFile } from "../../base/hash.js";
import { retryFor } from "../../core/build/retry.js";
import { markLayersUsed } from "../../inputs/images/layer.js";
import type { CheckName, Verdict } from "../../model/checks.js";
import { autopkgtest } from "./autopkgtest/autopkgtest.js";
import type { Check, Subject } from "./check.js";
import { install } from "./install/install.js";
import { lintian } from "./lintian.js";
import { findVerdict, type Judged, storeVerdict, verdictKey } from "./stored.js";

const CHECKS: Record<CheckName, Check> = { lintian, install, autopkgtest };

export interface CheckOutcome extends Judged {
  reused: boolean;
  /** Whose fault a failure is. */
  blame?: Blame;
}

/** A check's verdict, stored or new. Failures are in the verdict; a cancelled check has none. */
export async function runCheck(
  name: CheckName,
  subject: Subject,
  rebuild: boolean,
): Promise<CheckOutcome | undefined> {
  const { services, tracker } = subject;
  try {
    const { key, ...judged } = await judgeWithRetries(name, subject, rebuild);
    if (judged.log) return { ...judged, reused: true };
    const outcome = await conclude(subject, judged.verdict, "build");
    if (key && outcome.log && !outcome.blame)
      await storeVerdict(services.cache, key, outcome.verdict, outcome.log);
    return outcome;
  } catch (thrown) {
    if (tracker.signal.aborted) return undefined;
    const { failure, blame } = causeOf(explainDiskError(thrown));
    const verdict: Verdict = {
      status: "failed",
      summary: "it could not be completed",
      items: [],
      error: failure,
    };
    // Where the disk is the trouble the log fails too, and the first failure is the one to tell.
    return conclude(subject, verdict, blame).catch(() => ({
      verdict: withoutSecrets(subject, verdict),
      reused: false,
      blame,
    }));
  } finally {
    await tracker.closeLog().catch(() => {});
  }
}

async function judgeWithRetries(
  name: CheckName,
  subject: Subject,
  rebuild: boolean,
): Promise<Judged & { key?: string }> {
  const { job, tracker } = subject;
  let { services } = subject;
  for (let attempt = 1; ; attempt++) {
    try {
      const { inputs, image, run } = await CHECKS[name]({ ...subject, services });
      if (image) markLayersUsed(services.cache, image.stack.layer);
      const key = inputs === undefined ? undefined : verdictKey(name, inputs);
      const stored = key && !rebuild ? await findVerdict(services.cache, key) : undefined;
      return stored ?? { key, verdict: await run() };
    } catch (error) {
      const retry = retryFor(error);
      if (!retry || attempt > job.target.settings.retries || tracker.signal.aborted) throw error;
      if (retry.refresh) services = { ...services, freshSince: Date.now() };
      tracker.warn(`attempt ${attempt} at the ${name} check was repeated: ${retry.cause}`);
    }
  }
}

/** Ends the log with the verdict. */
async function conclude(subject: Subject, raw: Verdict, blame: Blame): Promise<CheckOutcome> {
  const { tracker } = subject;
  const verdict = withoutSecrets(subject, raw);
  const { status, summary, items, error } = verdict;
  if (status === "skipped" && items.length === 0) return { verdict, reused: false };
  const lines = error ? [error.message, ...(error.hint ? [error.hint] : [])] : [`${status}: ${summary}`];
  for (const line of lines) tracker.write(`debfarm: ${line}\n`);
  await tracker.closeLog();
  return { verdict, log: await describeFile(tracker.logFile), reused: false, ...(error && { blame }) };
}

function withoutSecrets({ tracker }: Subject, { items, error, ...rest }: Verdict): Verdict {
  return {
    ...rest,
    items: items.map((item) => (item.detail ? { ...item, detail: tracker.hideSecrets(item.detail) } : item)),
    ...(error && { error: { ...tracker.withoutSecrets(error), phase: "check" } }),
  };
}

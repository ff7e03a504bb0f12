import { basename } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { listed } from "../../base/wording.js";
import type { Job } from "../../core/build/job.js";
import type { Asked, LockedBuild, Pin } from "./schema.js";

export type LockedJob = Job & { locked: Pin };

const NAMED_AT_MOST = 12;

export function isLocked(job: Job): job is LockedJob {
  return job.locked !== undefined;
}

export function lockedBuild(job: LockedJob): LockedBuild {
  const { build } = job.locked;
  if (build) return build;
  throw mismatch(job, [`it has no entry for ${job.name.package}`]);
}

export function mismatch({ locked, target }: LockedJob, found: string[], otherFix = ""): DebfarmError {
  return new DebfarmError("input", {
    kind: "lock-mismatch",
    message: `${basename(locked.file)} does not fit ${target.id}: ${found.join("; ")}`,
    hint: `${otherFix ? `${otherFix}, or run` : "Run"} \`debfarm lock ${target.id}\`, and commit the file.`,
    place: { file: locked.file },
  });
}

/** Refuses the job unless each list has the same items as when it was locked. */
export function requireSame(job: LockedJob, before: Asked, now: Asked): void {
  const labels = [...new Set([...Object.keys(before), ...Object.keys(now)])];
  const found = labels.flatMap((label) => difference(label, before[label] ?? [], now[label] ?? []) ?? []);
  if (found.length > 0) throw mismatch(job, found, "Undo that");
}

function difference(label: string, before: string[], now: string[]): string | undefined {
  const only = (these: string[], others: string[]): string => {
    const known = new Set(others);
    return listed(
      these.filter((item) => !known.has(item)),
      NAMED_AT_MOST,
    );
  };
  const [added, dropped] = [only(now, before), only(before, now)];
  if (added && dropped) return `${label} now has ${added} in place of ${dropped}`;
  if (added) return `${label} now has ${added}`;
  return dropped ? `${label} no longer has ${dropped}` : undefined;
}

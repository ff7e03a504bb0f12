import { type CheckedFile, digestOf } from "../../base/hash.js";
import type { Reporter } from "../../base/reporter.js";
import type { BuildSlot } from "../../core/build/executor.js";
import type { Job } from "../../core/build/job.js";
import type { PlainImage } from "../../core/build/plain-image.js";
import type { BuildProgress } from "../../core/build/progress.js";
import type { Assignment, ReleaseAssignments } from "../../core/plan/assignments.js";
import type { ImageStore } from "../../inputs/images/store.js";
import type { CheckName, CheckSettings, Verdict } from "../../model/checks.js";
import type { Relation } from "../../model/debian/relations.js";
import type { Target } from "../../model/matrix.js";
import type { ManifestCheck } from "../../system/output/manifest.js";

/** The build that is checked. */
export interface Subject extends BuildSlot {
  /** Those of its engine. */
  images: ImageStore;
  job: Job;
  /** Its .changes files and what they list. */
  artifacts: CheckedFile[];
  /** The .debs of the other builds that it takes packages from. */
  otherDebs: CheckedFile[];
  progress: BuildProgress;
  reporter: Reporter;
}

export interface ReadyCheck {
  /** All that decides the verdict. Absent where that cannot be known, so that it is never reused. */
  inputs?: unknown;
  /** Kept from pruning while its verdict is in use. */
  image?: PlainImage;
  run(): Promise<Verdict>;
}

/** What the check.ts of each check's folder exports as `check`. */
export interface Check {
  /** The settings that make it stricter, in terms that hold on any machine. */
  strictness?(settings: CheckSettings): unknown;
  /** What it installs, so that the builds that make those packages can run first. */
  installs?(release: ReleaseAssignments, assignment: Assignment): Relation[][];
  /** Decides what it would do. Once that has been done before, this needs neither engine nor network. */
  prepare(subject: Subject): Promise<ReadyCheck>;
}

export type Checks = Map<CheckName, Check>;

// What the output folder's manifest says about a build's checks.

/** The checks that any of these targets asks for. */
export async function loadChecks(targets: Target[]): Promise<Checks> {
  const names = [...new Set(targets.flatMap(({ settings }) => settings.checks))];
  // The bundler takes this path as a pattern, and includes every file that fits it.
  const load = async (name: CheckName): Promise<[CheckName, Check]> => [
    name,
    (await import(`./${name}/check.ts`)).check,
  ];
  return new Map(await Promise.all(names.map(load)));
}

export function nothingToCheck(summary: string): ReadyCheck {
  return { run: async () => ({ status: "skipped", summary, items: [] }) };
}

/** Covers the settings that make a check stricter, in terms that hold on any machine. */
export function settingsDigest(check: Check | undefined, settings: CheckSettings): string {
  return digestOf(check?.strictness?.(settings) ?? []).slice(0, 16);
}

/** Why a build's packages may not be published, or undefined if they have passed all that the matrix asks for. */
export function whyNotChecked(
  checks: Checks,
  settings: CheckSettings,
  records: ManifestCheck[] = [],
): string | undefined {
  const reasons = settings.checks.flatMap((name) => {
    const record = records.find((each) => each.name === name);
    if (record?.status === "failed") return `its ${name} check failed`;
    if (record?.status !== "passed" && record?.status !== "skipped") return `its ${name} check has not run`;
    return record.settings === settingsDigest(checks.get(name), settings)
      ? []
      : `the settings of its ${name} check have changed`;
  });
  return reasons.join(", and ") || undefined;
}

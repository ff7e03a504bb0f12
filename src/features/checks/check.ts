import type { Job } from "../../core/build/job.js";
import type { PlainImage } from "../../core/build/plain-image.js";
import type { Tracker } from "../../core/build/progress.js";
import type { Verdict } from "../../model/checks.js";
import type { Reporter } from "../../model/events.js";
import type { CheckedFile } from "../../model/result.js";
import type { Services } from "../../system/workspace.js";

/** The build that is checked. */
export interface Subject {
  services: Services;
  job: Job;
  /** Its .changes files and what they list. */
  artifacts: CheckedFile[];
  /** The .debs of the other builds that it takes packages from. */
  otherDebs: CheckedFile[];
  tracker: Tracker;
  reporter: Reporter;
  /** Runs `work` when there is room for it. */
  withCores<T>(work: (cores: number) => Promise<T>): Promise<T>;
}

export interface ReadyCheck {
  /** All that decides the verdict. Absent where that cannot be known, so that it is never reused. */
  inputs?: unknown;
  /** Kept from pruning while its verdict is in use. */
  image?: PlainImage;
  run(): Promise<Verdict>;
}

/** Decides what a check would do. Once that has been done before, this needs neither engine nor network. */
export type Check = (subject: Subject) => Promise<ReadyCheck>;

export function nothingToCheck(summary: string): ReadyCheck {
  return { run: async () => ({ status: "skipped", summary, items: [] }) };
}

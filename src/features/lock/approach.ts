import type { Approach } from "../../core/build/strategy.js";
import type { Foreign } from "../../model/matrix.js";
import { type LockedJob, lockedBuild, mismatch } from "./mismatch.js";

/**
 * Native, accelerated and emulated builds install the same packages, so one lock serves them all.
 * Only the native helpers belong to one kind of engine; on another, the build does without.
 */
export function lockedApproach(job: LockedJob, approach: Approach, foreign: Foreign): Approach {
  const { nativeArch, rootArch } = approach;
  if (!nativeArch || lockedBuild(job).accelerated?.[nativeArch.name]) return approach;
  if (foreign !== "accelerated") return { strategy: "qemu", rootArch };
  throw mismatch(job, [`it has no native helpers for an ${nativeArch.name} engine`], "Use `--foreign qemu`");
}

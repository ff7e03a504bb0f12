import type { Failure } from "../../base/failure.js";
import type { Target } from "../../model/matrix.js";
import type { Evidence, Explanation } from "./evidence.js";
import { size } from "./evidence.js";

const QEMU_IS_SLOW = " Plain emulation is slow: `--foreign accelerated` is much faster.";

export function outOfMemory({ settings }: Target): Explanation {
  const { memoryBytes } = settings.limits;
  const fewer = "compile fewer files at once with `options: [parallel=1]`";
  return memoryBytes === undefined
    ? {
        message: "the build ran out of memory",
        hint: `Run fewer builds at once with \`-j 1\`, ${fewer}, or give the engine more memory.`,
      }
    : {
        message: `the build ran out of memory (its limit is ${size(memoryBytes)})`,
        hint: `Raise \`limits.memory\` in the matrix, or ${fewer}.`,
      };
}

/** The failure of a step that debfarm or the kernel ended, whatever it printed. */
export function limitReached(evidence: Evidence): Failure | undefined {
  const { timeoutSeconds, limits } = evidence.target.settings;
  switch (evidence.ended) {
    case "timeout":
      return {
        kind: "timeout",
        message: `the build did not finish within ${duration(timeoutSeconds)}`,
        hint: `If it was still making progress, raise \`timeout\` in the matrix.${evidence.strategy === "qemu" ? QEMU_IS_SLOW : ""}`,
      };
    case "silence":
      return {
        kind: "silence",
        message: `the build printed nothing for ${duration(limits.silenceSeconds)} and was ended`,
        hint: "Its last lines show where it hung. If that step is only slow, raise `limits.silence` in the matrix.",
      };
    case "log-limit":
      return {
        kind: "log-limit",
        message: `the build printed more than ${size(limits.logBytes)} and was ended`,
        hint: "Look for a loop in its last lines. If it really prints that much, raise `limits.log` in the matrix.",
      };
    case undefined:
      return evidence.outOfMemory ? { kind: "out-of-memory", ...outOfMemory(evidence.target) } : undefined;
  }
}

/** Writes a duration as a matrix does. */
function duration(seconds: number): string {
  if (seconds % 3600 === 0) return `${seconds / 3600}h`;
  return seconds % 60 === 0 ? `${seconds / 60}m` : `${seconds}s`;
}

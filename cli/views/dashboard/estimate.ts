import { type BuildState, runningTime } from "../../../src/model/run-state.js";

/** An estimate stops short of 100% until the build has really ended. */
const MAX_FRACTION = 0.99;

/** Estimates a build's progress from its last duration. Undefined if it has never been built. */
export function fractionDone(build: BuildState, now: number): number | undefined {
  if (build.result) return 1;
  if (!build.expectedSeconds) return undefined;
  return Math.min(MAX_FRACTION, runningTime(build, now) / 1000 / build.expectedSeconds);
}

/** The result is negative once the build has taken longer than last time. */
export function secondsLeft(build: BuildState, now: number): number | undefined {
  return build.expectedSeconds ? build.expectedSeconds - runningTime(build, now) / 1000 : undefined;
}

/** Estimates the rest of the run at the present parallelism. Undefined unless every build has run before. */
export function secondsLeftOverall(builds: BuildState[], now: number): number | undefined {
  const open = builds.filter(({ result }) => !result);
  if (open.some(({ expectedSeconds }) => !expectedSeconds)) return undefined;
  const left = open.map((build) => Math.max(0, secondsLeft(build, now) ?? 0));
  const atOnce = Math.max(1, open.filter(({ status }) => status === "running").length);
  const seconds = Math.max(...left, left.reduce((sum, each) => sum + each, 0) / atOnce);
  return seconds > 0 ? seconds : undefined;
}

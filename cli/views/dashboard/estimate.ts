import { type BuildState, runningTime } from "../../../src/model/run-state.js";

/** Only a build that has ended is complete. */
const NEARLY = 0.99;

/** How far a build is, by its last duration. Absent when it has never been built. */
export function fractionDone(build: BuildState, now: number): number | undefined {
  if (build.result) return 1;
  if (!build.expectedSeconds) return undefined;
  return Math.min(NEARLY, runningTime(build, now) / 1000 / build.expectedSeconds);
}

/** Negative once it takes longer than last time. */
export function secondsLeft(build: BuildState, now: number): number | undefined {
  return build.expectedSeconds ? build.expectedSeconds - runningTime(build, now) / 1000 : undefined;
}

/** The time until all have ended, if as many run at once as now. Absent unless each has a last duration. */
export function secondsLeftOverall(builds: BuildState[], now: number): number | undefined {
  const open = builds.filter(({ result }) => !result);
  if (open.some(({ expectedSeconds }) => !expectedSeconds)) return undefined;
  const left = open.map((build) => Math.max(0, secondsLeft(build, now) ?? 0));
  const atOnce = Math.max(1, open.filter(({ status }) => status === "running").length);
  const seconds = Math.max(...left, left.reduce((sum, each) => sum + each, 0) / atOnce);
  return seconds > 0 ? seconds : undefined;
}

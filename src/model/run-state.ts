import type { Phase, Progress } from "../base/reporter.js";
import type { CheckName } from "./checks.js";
import type { BuildSummary, RunEvent } from "./events.js";
import type { BuildResult, BuildStatus, Strategy } from "./report.js";

/** Only the end of a log is kept in memory; the rest is in the build's `liveLog`. */
export const TAIL_LINES = 200;
export const TAIL_LINE_LENGTH = 1000;
const KEPT_NOTICES = 200;

/** `waiting`: started, but its next phase needs cores that are taken, or other builds. */
export type LiveStatus = "queued" | "running" | "waiting" | BuildStatus;

export interface BuildState extends BuildSummary {
  status: LiveStatus;
  phase?: Phase;
  /** The check that is under way, or was last. */
  check?: { name: CheckName; liveLog: string };
  /** The builds that it is waiting for. */
  waitsFor?: string[];
  strategy?: Strategy;
  progress?: Progress;
  /** Since when it has been running without a wait. Absent unless it is running. */
  runningSince?: number;
  /** Milliseconds that it ran before `runningSince`. */
  ranBefore: number;
  tail: string[];
  result?: BuildResult;
}

export interface Notice {
  level: "info" | "warning";
  message: string;
  build?: string;
}

export interface RunState {
  /** The output folder. */
  out: string;
  builds: BuildState[];
  notices: Notice[];
  startedAt?: number;
  finishedAt?: number;
  exitCode?: number;
  /** Set under --watch, from the end of one run to the start of the next. */
  watching?: { problem?: string };
}

export const INITIAL_STATE: RunState = { out: "", builds: [], notices: [] };

/** The state after one more event. Pure, and its size does not depend on how much the builds print. */
export function reduce(state: RunState, event: RunEvent): RunState {
  switch (event.type) {
    case "run-started":
      return {
        ...(state.watching ? INITIAL_STATE : state),
        out: event.out,
        builds: event.builds.map(queued),
        startedAt: event.time,
      };
    case "run-finished":
      return { ...state, finishedAt: event.time, exitCode: event.exitCode };
    case "watching":
      return { ...state, watching: { problem: event.problem } };
    case "notice": {
      const notice = { level: event.level, message: event.message, build: event.build };
      // Warnings are never dropped, because the closing summary repeats them all.
      const isKept = ({ level }: Notice, index: number): boolean =>
        level === "warning" || index > state.notices.length - KEPT_NOTICES;
      return { ...state, notices: [...state.notices, notice].filter(isKept) };
    }
    default: {
      const positions = positionsIn(state.builds);
      const index = positions.get(event.build) ?? -1;
      const build = state.builds[index];
      if (!build) return state;
      const builds = state.builds.with(index, reduceBuild(build, event));
      POSITIONS.set(builds, positions);
      return { ...state, builds };
    }
  }
}

/** Handed from each list of builds to the next, so that an event in a large run does not search it. */
const POSITIONS = new WeakMap<BuildState[], Map<string, number>>();

function positionsIn(builds: BuildState[]): Map<string, number> {
  return POSITIONS.get(builds) ?? new Map(builds.map(({ id }, index) => [id, index]));
}

function reduceBuild(build: BuildState, event: Extract<RunEvent, { build: string }>): BuildState {
  switch (event.type) {
    case "build-queued":
      return queued(build);
    case "build-started":
      return { ...build, status: "running", runningSince: event.time };
    case "phase":
      // An image that several builds share goes on reporting after one of them was cancelled.
      if (build.result) return build;
      return {
        ...build,
        status: event.waiting ? "waiting" : "running",
        phase: event.phase,
        check: event.check,
        waitsFor: event.waitsFor,
        strategy: event.strategy ?? build.strategy,
        progress: undefined,
        ranBefore: runningTime(build, event.time),
        runningSince: event.waiting ? undefined : event.time,
      };
    case "progress": {
      if (build.result) return build;
      const { label, done, total, unit } = event;
      return { ...build, progress: { label, done, total, unit } };
    }
    case "log": {
      // Output after a download that is complete comes from the next step.
      const progress =
        build.progress && build.progress.done < build.progress.total ? build.progress : undefined;
      return { ...build, progress, tail: [...build.tail, ...lastLines(event.text)].slice(-TAIL_LINES) };
    }
    case "build-finished":
      return {
        ...build,
        status: event.result.status,
        strategy: event.result.strategy ?? build.strategy,
        progress: undefined,
        ranBefore: runningTime(build, event.time),
        runningSince: undefined,
        result: event.result,
      };
  }
}

function queued({ id, target, package: name, version, liveLog, expectedSeconds }: BuildSummary): BuildState {
  return {
    id,
    target,
    package: name,
    version,
    liveLog,
    expectedSeconds,
    status: "queued",
    ranBefore: 0,
    tail: [],
  };
}

/** Walks back from the end, so that a huge piece of log costs no more than a small one. */
function lastLines(text: string): string[] {
  const lines: string[] = [];
  let end = text.endsWith("\n") ? text.length - 1 : text.length || -1;
  while (end >= 0 && lines.length < TAIL_LINES) {
    const start = end === 0 ? 0 : text.lastIndexOf("\n", end - 1) + 1;
    lines.push(text.slice(start, Math.min(end, start + TAIL_LINE_LENGTH)));
    end = start - 1;
  }
  return lines.reverse();
}

/** Milliseconds that a build has run by `now`, without its waits for cores. */
export function runningTime(build: BuildState, now: number): number {
  return build.ranBefore + (build.runningSince === undefined ? 0 : Math.max(0, now - build.runningSince));
}

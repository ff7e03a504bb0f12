import type { Phase, Progress } from "../base/reporter.js";
import type { CheckName } from "./checks.js";
import type { BuildResult, Report, Strategy } from "./report.js";

export interface BuildSummary {
  /** Names the build in events: its target, or `package:target` when the matrix has several packages. */
  id: string;
  target: string;
  package: string;
  version: string;
  /** The absolute path of the log while it is being written. The file may not exist yet. */
  liveLog: string;
  /** How long this build took last time. */
  expectedSeconds?: number;
}

export type EventBody =
  | { type: "run-started"; builds: BuildSummary[]; out: string }
  | { type: "notice"; level: "info" | "warning"; message: string; build?: string }
  /** A finished build was asked to run again. */
  | { type: "build-queued"; build: string }
  | { type: "build-started"; build: string }
  /** Ends the previous phase and its progress. `waiting`: the phase is next, once cores are free. */
  | {
      type: "phase";
      build: string;
      phase: Phase;
      strategy?: Strategy;
      waiting?: boolean;
      /** With `waiting`: it waits for these builds, not for cores. */
      waitsFor?: string[];
      /** In the phase "check": which one, and the absolute path of its log while that is being written. */
      check?: { name: CheckName; liveLog: string };
    }
  | ({ type: "progress"; build: string } & Progress)
  /** Whole lines, each ending in a newline, free of escape codes and credentials. */
  | { type: "log"; build: string; text: string }
  /** May come without `build-started`, for a build that is reused, skipped or cancelled early. */
  | { type: "build-finished"; build: string; result: BuildResult }
  | { type: "run-finished"; report: Report; exitCode: number }
  /** Under --watch, between two runs. `problem` is why the files as they are now cannot be built. */
  | { type: "watching"; problem?: string };

/** `time` is in milliseconds since the epoch. */
export type RunEvent = EventBody & { time: number };

/** A run under way. Its first event comes after the current tick, so subscribe at once. */
export interface Run {
  /** Returns a function that unsubscribes. */
  subscribe(listener: (event: RunEvent) => void): () => void;
  /** Settles after `run-finished`, once every container is gone. A failed build does not reject it. */
  readonly done: Promise<{ report: Report; exitCode: number }>;
  abort(): void;
  cancel(build: string): void;
  /** Runs a failed or cancelled build again. Does nothing once the run has finished. */
  retry(build: string): void;
}

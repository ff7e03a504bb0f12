import type { Failure } from "../base/failure.js";
import type { CheckName, CheckResult } from "./checks.js";
import type { Verification } from "./verification.js";

export type Phase =
  "stage" | "base" | "toolchain" | "deps" | "fetch" | "build" | "collect" | "check" | "compare";
export type Strategy = "native" | "accelerated" | "qemu" | "cross";
export type BuildStatus = "built" | "reused" | "failed" | "skipped" | "cancelled";

export interface Artifact {
  /** Relative to the output folder. */
  path: string;
  size: number;
  sha256: string;
}

/** Which programs of an accelerated build ran natively, by Debian package. */
export interface Acceleration {
  swapped: { package: string; version: string; programs: string[] }[];
  emulated: { package: string; reason: string }[];
}

/** A download that `fetch` gave a build. */
export interface FetchedFile {
  kind: "pip" | "npm" | "file";
  /** The project's name, or a file's path in the source tree. */
  name: string;
  version?: string;
  /** The name of the wheel or source distribution. */
  file?: string;
  sha256: string;
}

/** One entry of report.json. */
export interface BuildResult {
  target: string;
  package: string;
  version: string;
  status: BuildStatus;
  /** Absent when the build ended before a strategy was chosen. */
  strategy?: Strategy;
  /** The target's `engine`, where it has one. */
  engine?: string;
  attempts: number;
  seconds: { total: number } & Partial<Record<Phase, number>>;
  artifacts: Artifact[];
  /** Relative to the output folder. */
  log?: string;
  error?: Failure;
  /** Why it was skipped, or why it had to run. */
  reason?: string;
  /** What the summary should also say: retries, fallbacks, which target has the `all` packages. */
  notes?: string[];
  base?: { method: "bootstrap" | "pull" | "template"; image?: string };
  network?: boolean;
  acceleration?: Acceleration;
  fetched?: FetchedFile[];
  /** The provenance and the SBOM of each .changes. */
  companions?: Artifact[];
  /** Set by `verify`, once it has compared. */
  verified?: Verification;
  /** Set when the result came from a shared cache, or was built in an image that did. */
  sharedCache?: { name: string; gave: "result" | "image" };
  /** If one fails, `status` is "failed" and the artifacts stay. */
  checks?: CheckResult[];
}

export interface Report {
  schema: 1;
  ok: boolean;
  builds: BuildResult[];
}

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

export interface Progress {
  label: string;
  done: number;
  total: number;
  unit: "bytes" | "packages" | "steps";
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
  | { type: "run-finished"; report: Report; exitCode: number };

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

/** How a long step tells its build what it is doing. */
export interface Reporter {
  signal: AbortSignal;
  /** Raw output, in pieces of any size. */
  log(output: string | Buffer): void;
  progress(progress: Progress): void;
}

/** For work that nobody watches. */
export function silentReporter(signal: AbortSignal): Reporter {
  return { signal, log: () => {}, progress: () => {} };
}

import path from "node:path";
import type { Progress } from "../../src/base/reporter.js";
import type { CheckResult } from "../../src/model/checks.js";
import type { Artifact, BuildResult } from "../../src/model/report.js";
import type { BuildState, LiveStatus } from "../../src/model/run-state.js";
import { printableLine } from "./printable.js";

/** Formats a duration as 42s, 3m05s or 1h02m. */
export function formatDuration(seconds: number): string {
  const whole = Math.max(0, Math.floor(seconds));
  const twoDigits = (value: number): string => String(Math.floor(value)).padStart(2, "0");
  if (whole < 60) return `${whole}s`;
  if (whole < 3600) return `${Math.floor(whole / 60)}m${twoDigits(whole % 60)}s`;
  return `${Math.floor(whole / 3600)}h${twoDigits((whole % 3600) / 60)}m`;
}

/** Formats a final duration, with tenths of a second if it is under ten seconds. */
export function formatExactDuration(seconds: number): string {
  return seconds < 9.95 ? `${seconds.toFixed(1)}s` : formatDuration(Math.round(seconds));
}

/** Formats a size in powers of 1000, as apt does. */
export function formatSize(bytes: number): string {
  if (bytes < 1000) return `${bytes} B`;
  if (bytes < 999_950) return `${(bytes / 1e3).toFixed(1)} kB`;
  if (bytes < 999_950_000) return `${(bytes / 1e6).toFixed(1)} MB`;
  return `${(bytes / 1e9).toFixed(1)} GB`;
}

export function formatProgress({ label, done, total, unit }: Progress): string {
  const amount = unit === "bytes" ? formatSize : String;
  const amounts = total > 0 ? `${amount(done)} of ${amount(total)}` : amount(done);
  return unit === "bytes" ? `${label} ${amounts}` : `${label} ${amounts} ${unit}`;
}

/** Makes a path relative if it lies below the current folder. Either way it can be pasted into a command. */
export function displayPath(folder: string, file = "."): string {
  const absolute = path.resolve(folder, file);
  const relative = path.relative(process.cwd(), absolute);
  return relative.split(path.sep)[0] === ".." ? absolute : relative || ".";
}

/** Such as "built in 14s (qemu, 2 attempts)". */
export function describeOutcome(result: BuildResult): string {
  const { status, seconds, strategy, attempts, error, engine, verified } = result;
  const remarks = [
    engine && `on ${printableLine(engine)}`,
    strategy !== "native" && strategy,
    result.incremental && "incremental",
    attempts > 1 && `${attempts} attempts`,
  ].filter(Boolean);
  const how = remarks.length > 0 ? ` (${remarks.join(", ")})` : "";
  const time = formatExactDuration(seconds.total);
  if (status === "built") return `${verified ? "reproduced" : "built"} in ${time}${how}`;
  if (status === "failed") return `failed${error?.phase ? ` in ${error.phase}` : ""} after ${time}${how}`;
  return status;
}

/** Such as "lintian passed: 2 warnings". */
export function describeCheck({ name, status, summary }: CheckResult): string {
  return `${name} ${status === "not-run" ? "did not run" : status}: ${summary}`;
}

/** What a waiting build waits for. */
export function describeWait(waitsFor: string[] | undefined): string {
  return waitsFor?.join(", ") ?? "free cores";
}

/** The log that shows why a build failed, which may be a check's; else the build's own. */
export function relevantLog({ checks, log }: BuildResult): string | undefined {
  return checks?.find(({ error }) => error)?.log ?? log;
}

/** Returns a build's packages, without the .changes and .buildinfo that describe them. */
export function mainArtifacts({ artifacts }: BuildResult): Artifact[] {
  const packages = artifacts.filter((artifact) => !/\.(changes|buildinfo)$/.test(artifact.path));
  return packages.length > 0 ? packages : artifacts;
}

const COUNT_ORDER: LiveStatus[] = [
  "built",
  "reused",
  "failed",
  "cancelled",
  "skipped",
  "running",
  "waiting",
  "queued",
];

/** Counts the builds in each status, and leaves out the statuses that none is in. */
export function countByStatus(builds: BuildState[]): { status: LiveStatus; count: number }[] {
  return COUNT_ORDER.map((status) => ({
    status,
    count: builds.filter((build) => build.status === status).length,
  })).filter(({ count }) => count > 0);
}

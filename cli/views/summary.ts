import type { Failure } from "../../src/base/failure.js";
import { listed } from "../../src/base/wording.js";
import type { BuildResult } from "../../src/model/report.js";
import type { BuildState, Notice, RunState } from "../../src/model/run-state.js";
import { formatFailure } from "./failure.js";
import {
  countByStatus,
  describeCheck,
  describeOutcome,
  displayPath,
  formatExactDuration,
  formatSize,
  mainArtifacts,
} from "./format.js";
import { prefixLines, printable, printableLine } from "./printable.js";
import { paint, statusStyle, statusSymbol, type Theme } from "./theme.js";

const FALLBACK_LINES = 10;
const CHECK_STYLES = { passed: "green", failed: "red", skipped: "dim", "not-run": "yellow" } as const;

export type FinishedBuild = BuildState & { result: BuildResult };

export function finishedBuilds(state: RunState): FinishedBuild[] {
  return state.builds.filter((build): build is FinishedBuild => build.result !== undefined);
}

/** A build's failure, or those of its checks. Where a build's diagnosis picked no lines, the end of its log stands in. */
export function failuresOf({ result, tail }: FinishedBuild): { failure: Failure; log?: string }[] {
  if (result.status !== "failed" || !result.error) return [];
  if (result.checks)
    return result.checks.flatMap(({ error, log }) => (error ? [{ failure: error, log }] : []));
  const fallback = result.error.hint ? [] : tail.slice(-FALLBACK_LINES);
  return [{ failure: { ...result.error, lines: result.error.lines ?? fallback }, log: result.log }];
}

export function withBuild(build: string, text: string): string {
  return prefixLines(`[${printableLine(build)}] `, printable(text));
}

export function formatNotice({ level, message, build }: Notice): string {
  const text = `${level === "warning" ? "warning" : "note"}: ${message}`;
  return build === undefined ? prefixLines("", printable(text)) : withBuild(build, text);
}

/** Each warning of the run once, with the builds that gave it. One that is a build's note is shown there. */
export function warningsOf({ notices, builds }: RunState): string[] {
  const notesOf = new Map(builds.map(({ id, result }) => [id, result?.notes]));
  const givenBy = new Map<string, string[]>();
  for (const { level, message, build } of notices) {
    if (level !== "warning" || (build && notesOf.get(build)?.includes(message))) continue;
    givenBy.set(message, [...(givenBy.get(message) ?? []), ...(build ? [build] : [])]);
  }
  return [...givenBy].map(([message, ids]) =>
    ids.length > 0 ? `${message} (${listed([...new Set(ids)], 3)})` : message,
  );
}

/** What stays on screen after a run. Failures and warnings come last, next to the prompt. */
export function formatSummary(state: RunState, theme: Theme): string {
  const builds = finishedBuilds(state);
  const targetWidth = Math.max(0, ...builds.map(({ target }) => target.length));
  const entry = (build: FinishedBuild): string =>
    `${heading(build, targetWidth, theme)}\n${details(build, state.out, theme)
      .map((text) => prefixLines("    ", text))
      .join("")}`;

  const failed = builds.filter(({ status }) => status === "failed");
  const others = builds.filter(({ status }) => status !== "failed");
  const warnings = warningsOf(state).map(
    (warning) => `${paint(theme, "yellow", "warning:")} ${printable(warning)}\n`,
  );
  const totals = `${formatTotals(state, theme)}\n`;
  const blocks = [others.map(entry).join(""), ...failed.map(entry), warnings.join(""), totals];
  return blocks.filter(Boolean).join("\n");
}

function heading({ result }: FinishedBuild, targetWidth: number, theme: Theme): string {
  const style = statusStyle(result.status);
  const symbol = paint(theme, style, statusSymbol(theme, result.status));
  const target = paint(theme, "bold", printableLine(result.target).padEnd(targetWidth));
  const name = printableLine(`${result.package} ${result.version}`);
  return `${symbol} ${target}  ${name}  ${paint(theme, style, describeOutcome(result))}`;
}

function details(build: FinishedBuild, out: string, theme: Theme): string[] {
  const { result } = build;
  const lines = mainArtifacts(result).map(
    ({ path, size }) =>
      `${paint(theme, "dim", formatSize(size).padStart(8))}  ${printableLine(displayPath(out, path))}`,
  );
  if (result.status === "skipped" && result.reason) lines.push(printable(result.reason));
  for (const note of result.notes ?? []) lines.push(`${paint(theme, "yellow", "note:")} ${printable(note)}`);
  for (const check of result.checks ?? [])
    lines.push(
      `${paint(theme, CHECK_STYLES[check.status], "check:")} ${printableLine(describeCheck(check))}`,
    );
  for (const { failure, log } of failuresOf(build)) {
    lines.push(formatFailure(failure, theme));
    if (log) lines.push(`  ${paint(theme, "dim", "log:")}  ${printableLine(displayPath(out, log))}`);
  }
  return lines;
}

/** Such as "3 built, 1 failed in 2m10s". */
export function formatTotals(state: RunState, theme: Pick<Theme, "colour">): string {
  const isVerifying = state.builds.some(({ result }) => result?.verified);
  const counts = countByStatus(state.builds).map(({ status, count }) =>
    paint(
      theme,
      statusStyle(status),
      `${count} ${isVerifying && status === "built" ? "reproduced" : status}`,
    ),
  );
  const seconds = ((state.finishedAt ?? 0) - (state.startedAt ?? state.finishedAt ?? 0)) / 1000;
  return `${counts.join(", ") || "Nothing built"} in ${formatExactDuration(seconds)}`;
}

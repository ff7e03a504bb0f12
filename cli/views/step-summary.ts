import { appendFileSync } from "node:fs";
import path from "node:path";
import type { Failure } from "../../src/base/failure.js";
import type { RunEvent } from "../../src/model/events.js";
import type { RunState } from "../../src/model/run-state.js";
import { formatFailure } from "./failure.js";
import { describeCheck, describeOutcome, displayPath, formatSize, mainArtifacts } from "./format.js";
import { printableLine } from "./printable.js";
import { type FinishedBuild, failuresOf, finishedBuilds, formatTotals, warningsOf } from "./summary.js";
import { statusSymbol } from "./theme.js";
import type { View } from "./view.js";

const MARKDOWN = { colour: false, unicode: true };

/** Adds the run's summary to the page of a GitHub Actions job. It prints nothing, so it joins any view. */
export function stepSummaryView(file: string, warn: (message: string) => void): View {
  return {
    show(event: RunEvent, state: RunState): void {
      if (event.type !== "run-finished") return;
      try {
        appendFileSync(file, formatStepSummary(state));
      } catch (error) {
        warn(`cannot write the step summary that GITHUB_STEP_SUMMARY names: ${(error as Error).message}`);
      }
    },
  };
}

function formatStepSummary(state: RunState): string {
  const builds = finishedBuilds(state);
  return [
    `### debfarm: ${formatTotals(state, MARKDOWN)}`,
    "",
    "| Target | Package | Version | Result | Files |",
    "| --- | --- | --- | --- | --- |",
    ...builds.map(row),
    "",
    ...warningsOf(state).map((warning) => `**Warning:** ${escapeMarkdown(warning)}\n`),
    ...builds.flatMap((build) =>
      failuresOf(build).flatMap((each) => failureSection(build.id, each, state.out)),
    ),
    "",
  ].join("\n");
}

function row({ result }: FinishedBuild): string {
  const reason = result.status === "skipped" && result.reason ? [result.reason] : [];
  const outcome = `${statusSymbol(MARKDOWN, result.status)} ${describeOutcome(result)}`;
  const cells = [
    [result.target],
    [result.package],
    [result.version],
    [outcome, ...reason, ...(result.checks ?? []).map(describeCheck), ...(result.notes ?? [])],
    mainArtifacts(result).map((file) => `${path.basename(file.path)} (${formatSize(file.size)})`),
  ];
  return `| ${cells.map((lines) => lines.map(escapeMarkdown).join("<br>")).join(" | ")} |`;
}

function failureSection(
  id: string,
  { failure, log }: { failure: Failure; log?: string },
  out: string,
): string[] {
  const text = formatFailure(failure, MARKDOWN);
  // Longer than any run of backticks inside, so that the text cannot end its own block.
  const fence = "`".repeat(Math.max(2, ...(text.match(/`+/g) ?? []).map((run) => run.length)) + 1);
  const link = log ? [`Log: ${escapeMarkdown(displayPath(out, log))}`, ""] : [];
  return [`#### ${escapeMarkdown(id)}`, "", `${fence}text`, text, fence, "", ...link];
}

/** Escapes Markdown's special characters, such as the `~` in versions. */
function escapeMarkdown(text: string): string {
  return printableLine(text).replace(/[\\`*_~|<>[\]&$#!]/g, "\\$&");
}

import type { ReactElement } from "react";
import { describeFailure, type Failure } from "../../../../src/base/failure.js";
import type { BuildResult } from "../../../../src/model/report.js";
import type { BuildState, RunState } from "../../../../src/model/run-state.js";
import {
  describeCheck,
  describeOutcome,
  describeWait,
  displayPath,
  formatProgress,
  formatSize,
  mainArtifacts,
} from "../../format.js";
import { type Style, statusStyle } from "../../theme.js";
import { buildTitle, elapsed, stateWord, timeLeft } from "../cell.js";
import { bar, glyphs, type Look, logLineStyle } from "../look.js";
import { firstFitting, type Span, span, totalWidth, wrap } from "../spans.js";
import { PANEL_FRAME, Panel } from "./panel.js";

const PROGRESS_BAR_WIDTH = 20;

interface PaneProps {
  build: BuildState;
  state: RunState;
  width: number;
  height: number;
  look: Look;
}

/** The end of the selected build's log, and below it what came of the build. */
export function BuildPane({ build, state, width, height, look }: PaneProps): ReactElement {
  const room = height - PANEL_FRAME.rows;
  const inner = width - PANEL_FRAME.columns;
  const failure = build.status === "failed" ? build.result?.error : undefined;
  const ending = failure ? failureRows(failure, inner, room) : statusRows(build, state.out, inner, look);
  const divider = build.result ? [[span(glyphs(look.theme).rule.repeat(inner), "dim")]] : [];
  const logRoom = room - ending.length - divider.length;
  const log = logRoom > 0 ? build.tail.slice(-logRoom).map(logRow) : [];
  const rows = log.length > 0 ? [...log, ...divider, ...ending] : ending;
  const title = buildTitle(build, look);
  const aside = firstFitting(width - totalWidth(title) - 9, ...statusWordings(build, look), []);
  return <Panel title={title} aside={aside} rows={rows} width={width} height={height} theme={look.theme} />;
}

/** Returns wordings from the longest to the shortest, so that the caller can take one that fits. */
function statusWordings(build: BuildState, { now, theme }: Look): Span[][] {
  const { result, status, strategy } = build;
  const times = status === "running" ? [elapsed(build, now), timeLeft(build, now)] : [];
  const wordings = result
    ? [[describeOutcome(result)], [status]]
    : [[stateWord(build), strategy, ...times], [stateWord(build), ...times], [stateWord(build)]];
  return wordings.map((facts) => [
    span(facts.filter(Boolean).join(` ${glyphs(theme).dot} `), statusStyle(status)),
  ]);
}

function statusRows(build: BuildState, out: string, width: number, { theme }: Look): Span[][] {
  const { status, progress, result, waitsFor } = build;
  if (result) return resultRows(result, out, width);
  if (status === "queued") return [[span("Not started yet.", "dim")]];
  if (status === "waiting") return [[span(`Waiting for ${describeWait(waitsFor)}.`, "dim")]];
  if (!progress) return [];
  const text = span(formatProgress(progress), "cyan");
  if (progress.total <= 0) return [[text]];
  const fraction = progress.done / progress.total;
  return [[...bar([{ fraction, style: "cyan" }], PROGRESS_BAR_WIDTH, theme), span(" "), text]];
}

/** The cause and the fix come first when rows are scarce. */
function failureRows(failure: Failure, width: number, room: number): Span[][] {
  const cause = labelled("error: ", "red", describeFailure(failure), width);
  const hint = failure.hint ? labelled(" hint: ", "cyan", failure.hint, width) : [];
  const lines = (failure.lines ?? []).slice(0, Math.max(0, room - cause.length - hint.length));
  return [...cause, ...lines.map((line) => [span("     | ", "dim"), ...logRow(line)]), ...hint];
}

function logRow(line: string): Span[] {
  return [span(line, logLineStyle(line))];
}

function resultRows(result: BuildResult, out: string, width: number): Span[][] {
  if (result.status === "cancelled") return [[span("Cancelled. Press r to run it again.", "yellow")]];
  return [
    ...(result.status === "skipped" ? labelled("skipped: ", "yellow", result.reason ?? "", width) : []),
    ...mainArtifacts(result).map(({ path, size }) => [
      span(`${formatSize(size).padStart(8)}  `, "dim"),
      span(displayPath(out, path), "green"),
    ]),
    ...(result.checks ?? []).flatMap((check) => labelled("check: ", "cyan", describeCheck(check), width)),
    ...(result.notes ?? []).flatMap((note) => labelled("note: ", "yellow", note, width)),
  ];
}

function labelled(label: string, style: Style, text: string, width: number): Span[][] {
  return wrap(text, width - label.length).map((line, index) => [
    span(index === 0 ? label : " ".repeat(label.length), style, "bold"),
    span(line),
  ]);
}

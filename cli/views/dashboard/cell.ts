import { counted } from "../../../src/base/wording.js";
import { type BuildState, runningTime } from "../../../src/model/run-state.js";
import { describeWait, formatDuration, formatSize, mainArtifacts } from "../format.js";
import { statusStyle } from "../theme.js";
import { fractionDone, secondsLeft } from "./estimate.js";
import { bar, busyBar, type Look, statusMark } from "./look.js";
import { firstFitting, type Span, span, spread, totalWidth, truncate } from "./spans.js";

/** The narrowest cells use these in place of the phases' names. */
const ABBREVIATIONS: Record<string, string> = {
  starting: "run",
  stage: "stg",
  base: "bas",
  toolchain: "tch",
  deps: "dep",
  fetch: "fch",
  build: "bld",
  collect: "col",
  check: "chk",
  lintian: "lnt",
  install: "ins",
  autopkgtest: "tst",
  compare: "cmp",
  cancelled: "cancel",
};
const SHORTEST_BAR = 4;
/** A cell of one row that is this wide has its progress between the phase and the time. */
const INLINE_PROGRESS_WIDTH = 26;

/** Names a build's status or, while it runs, its phase or check. */
export function stateWord({ status, phase, check }: BuildState): string {
  return status === "running" ? (check?.name ?? phase ?? "starting") : status;
}

export function buildTitle(build: BuildState, look: Look): Span[] {
  return [statusMark(build.status, look), span(` ${build.id}`, "bold")];
}

export function elapsed(build: BuildState, now: number): string {
  const shown = ["running", "built", "failed"].includes(build.status);
  return shown ? formatDuration(build.result?.seconds.total ?? runningTime(build, now) / 1000) : "";
}

export function timeLeft(build: BuildState, now: number): string | undefined {
  const seconds = secondsLeft(build, now);
  if (seconds === undefined) return undefined;
  return seconds > 0 ? `${formatDuration(Math.ceil(seconds))} left` : "overdue";
}

/** Draws a cell's first row: the status symbol, the phase and the elapsed time. */
export function headline(build: BuildState, width: number, look: Look): Span[] {
  const word = stateWord(build);
  const time = elapsed(build, look.now);
  const roughTime = time.replace(/(?<=[hm]).*/, "");
  const short = ABBREVIATIONS[word] ?? word;
  // Once a build has ended, its state matters more than its time.
  const last = { name: short, clock: build.result ? "" : roughTime };
  const { name, clock } =
    [time, roughTime]
      .map((clock) => ({ name: word, clock }))
      .find(({ clock }) => `x ${word} ${clock}`.trimEnd().length <= width) ?? last;
  const left = [statusMark(build.status, look), span(` ${name}`, statusStyle(build.status))];
  return spread(left, [span(clock, build.result && "dim")], width, look.theme);
}

/** Draws a cell of one row: the headline, with a progress bar inside it if there is room. */
export function singleLine(build: BuildState, width: number, look: Look): Span[] {
  if (build.status !== "running" || width < INLINE_PROGRESS_WIDTH) return headline(build, width, look);
  const left = [statusMark(build.status, look), span(` ${`${stateWord(build)} `.padEnd(10)}`, "cyan")];
  const time = span(elapsed(build, look.now).padStart(7));
  return [...left, ...progressLine(build, width - totalWidth([...left, time]), look), time];
}

/** What a cell of two rows says below its headline. */
export function detailLine(build: BuildState, width: number, look: Look): Span[] {
  if (build.status === "running") return progressLine(build, width, look);
  const style = build.status === "failed" ? "red" : "dim";
  const choices = details(build).map((text) => [span(`  ${text}`, style)]);
  return spread(truncate(firstFitting(width, ...choices), width, look.theme), [], width, look.theme);
}

/** Returns wordings from the longest to the shortest, so that the caller can take one that fits. */
function details({ status, result, expectedSeconds, waitsFor }: BuildState): string[] {
  if (status === "waiting") return [`for ${describeWait(waitsFor)}`, ...(waitsFor ? ["for builds"] : [])];
  if (!result)
    return expectedSeconds
      ? [`takes about ${formatDuration(expectedSeconds)}`, `~${formatDuration(expectedSeconds)}`]
      : [];
  if (status === "failed") return [result.error?.kind ?? ""];
  if (status === "skipped") return [result.reason ?? ""];
  if (status === "cancelled") return ["r retries it"];
  const files = mainArtifacts(result);
  const size = formatSize(files.reduce((sum, file) => sum + file.size, 0));
  return [`${counted(files.length, "file")}, ${size}`, size];
}

/** Downloads and image steps report their progress. Other phases are estimated from the last build's time. */
function progressLine(build: BuildState, width: number, look: Look): Span[] {
  const { progress } = build;
  const measured = progress && progress.total > 0 ? Math.min(1, progress.done / progress.total) : undefined;
  const fraction = measured ?? fractionDone(build, look.now);
  if (fraction === undefined) return busyBar(width, look);
  const text = measured === undefined ? ` ${timeLeft(build, look.now)}` : ` ${Math.floor(measured * 100)}%`;
  const note = width - text.length >= SHORTEST_BAR ? text : "";
  const length = width - note.length;
  // A build that has outrun its estimate gets the busy bar, because a full bar would suggest that it is done.
  const overdue = measured === undefined && (secondsLeft(build, look.now) ?? 0) <= 0;
  return [
    ...(overdue ? busyBar(length, look) : bar([{ fraction, style: "cyan" }], length, look.theme)),
    span(note, "dim"),
  ];
}

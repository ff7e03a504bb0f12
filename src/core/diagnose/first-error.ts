import {
  CHILD_FAILED,
  COMPILE_ERROR,
  ERROR,
  FATAL,
  GAP,
  HARMLESS,
  POSSIBLE_ERROR,
  STEP,
} from "./log-patterns.js";

/** A possible error counts as the cause only within this many lines above the fatal one. */
const NEAR = 10;
const PROGRESS_LINE =
  /^g?make(?:\[\d+\])?: (?:Entering|Leaving) directory|^dpkg-[a-z]+: info: |^recorded https?:|^\s*$/;
/** ninja's heading over the output of a command that failed. */
const NINJA_HEADING = /^FAILED: /;

function isRealMatch(line: string, pattern: RegExp): boolean {
  return pattern.test(line) && !HARMLESS.test(line) && !CHILD_FAILED.test(line) && !NINJA_HEADING.test(line);
}

export function firstCompileError(lines: string[]): number {
  return lines.findIndex((line) => isRealMatch(line, COMPILE_ERROR));
}

/** The index of the line that best says why a step failed; -1 if it printed nothing. */
export function firstError(lines: string[]): number {
  const stop = lines.findIndex((line) => FATAL.test(line));
  const end = stop < 0 ? lines.length : stop;
  const near = (index: number): boolean => index < end && index >= end - NEAR;
  const candidates = [
    firstCompileError(lines),
    lines.findIndex((line, index) => index <= end && isRealMatch(line, ERROR)),
    lines.findLastIndex((line, index) => near(index) && isRealMatch(line, POSSIBLE_ERROR)),
    lines.findIndex((line) => isRealMatch(line, ERROR)),
    lines.findLastIndex(
      (line, index) => index < end && line !== GAP && !PROGRESS_LINE.test(line) && !STEP.test(line),
    ),
    stop,
  ];
  return candidates.find((index) => index >= 0) ?? -1;
}

/** Quotes a line in a message. CMake and Gradle put an error's text on the next line, so that is added. */
export function quote(lines: string[], index: number): string {
  const line = lines[index]?.trim() ?? "";
  const text = /^(CMake Error.*|\* What went wrong):$/.test(line)
    ? `${line} ${lines[index + 1]?.trim() ?? ""}`
    : line;
  return text.length > 300 ? `${text.slice(0, 297)}...` : text;
}

/** The lines to show for a cause: a little of what led to it, and what followed. */
export function around(lines: string[], index: number): string[] {
  const shown = lines.slice(Math.max(index - 3, 0), index + 7);
  return shown.filter((line) => line !== GAP && !PROGRESS_LINE.test(line));
}

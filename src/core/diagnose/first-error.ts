import { COMPILE_ERROR, ECHO, ERROR, GAP, HARMLESS, STEP, STOP, TROUBLE } from "./landmarks.js";

/** How far above the point where a build gave up a vague complaint still counts as its cause. */
const NEAR = 10;
const CHATTER = /^g?make(?:\[\d+\])?: (?:Entering|Leaving) directory|^dpkg-[a-z]+: info: |^\s*$/;
/** ninja's heading over the output of a command that failed. */
const NINJA_HEADING = /^FAILED: /;

function says(line: string, pattern: RegExp): boolean {
  return pattern.test(line) && !HARMLESS.test(line) && !ECHO.test(line) && !NINJA_HEADING.test(line);
}

export function firstCompileError(lines: string[]): number {
  return lines.findIndex((line) => says(line, COMPILE_ERROR));
}

/** The index of the line that best says why a step failed; -1 if it printed nothing. */
export function firstError(lines: string[]): number {
  const stop = lines.findIndex((line) => STOP.test(line));
  const end = stop < 0 ? lines.length : stop;
  const near = (index: number): boolean => index < end && index >= end - NEAR;
  const candidates = [
    firstCompileError(lines),
    lines.findIndex((line, index) => index <= end && says(line, ERROR)),
    lines.findLastIndex((line, index) => near(index) && says(line, TROUBLE)),
    lines.findIndex((line) => says(line, ERROR)),
    lines.findLastIndex(
      (line, index) => index < end && line !== GAP && !CHATTER.test(line) && !STEP.test(line),
    ),
    stop,
  ];
  return candidates.find((index) => index >= 0) ?? -1;
}

/** A line as part of a message. CMake puts the text of an error under its heading. */
export function quote(lines: string[], index: number): string {
  const line = lines[index]?.trim() ?? "";
  const text = /^CMake Error.*:$/.test(line) ? `${line} ${lines[index + 1]?.trim() ?? ""}` : line;
  return text.length > 300 ? `${text.slice(0, 297)}...` : text;
}

/** The lines to show for a cause: a little of what led to it, and what followed. */
export function around(lines: string[], index: number): string[] {
  const shown = lines.slice(Math.max(index - 3, 0), index + 7);
  return shown.filter((line) => line !== GAP && !CHATTER.test(line));
}

import { describeFailure, type Failure } from "../../src/base/failure.js";
import { printable } from "./printable.js";
import { paint, type Theme } from "./theme.js";

/** The cause, the lines that show it and the fix, with no newline at the end. */
export function formatFailure(failure: Failure, theme: Pick<Theme, "colour">): string {
  const label = paint(theme, "bold", paint(theme, "red", "error:"));
  const lines = [`${label} ${hangingIndent(describeFailure(failure), 7)}`];
  for (const line of failure.lines?.flatMap((text) => printable(text).split("\n")) ?? []) {
    lines.push(`  ${paint(theme, "dim", "|")} ${line}`);
  }
  if (failure.hint) lines.push(`  ${paint(theme, "cyan", "hint:")} ${hangingIndent(failure.hint, 8)}`);
  return lines.join("\n");
}

function hangingIndent(text: string, indent: number): string {
  return printable(text)
    .trimEnd()
    .replaceAll("\n", `\n${" ".repeat(indent)}`);
}

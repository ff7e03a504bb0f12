import { printableLine } from "./views/printable.js";

/** Prints one line of a command's result on standard output. */
export function printLine(line: string): void {
  process.stdout.write(`${printableLine(line)}\n`);
}

/** Prints a note or a warning on standard error. */
export function printNotice(message: string, level?: "info" | "warning"): void {
  process.stderr.write(`debfarm: ${level === "warning" ? "warning: " : ""}${printableLine(message)}\n`);
}

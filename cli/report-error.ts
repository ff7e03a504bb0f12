import { inspect } from "node:util";
import { DebfarmError, EXIT_CODES } from "../src/base/failure.js";
import { explainDiskError } from "../src/base/files.js";
import { formatFailure } from "./views/failure.js";
import { printable } from "./views/printable.js";
import { themeFor } from "./views/theme.js";

/** Prints an error on standard error and returns its exit code. */
export function reportError(error: unknown): number {
  const debug = process.env.DEBFARM_DEBUG === "1";
  const explained = explainDiskError(error);
  const { failures, blame } = explained instanceof DebfarmError ? explained : crashError(error, debug);
  const theme = themeFor(process.stderr, process.env);
  for (const failure of failures) process.stderr.write(`${formatFailure(failure, theme)}\n`);
  if (debug) process.stderr.write(`${printable(stackOf(error))}\n`);
  return EXIT_CODES[blame];
}

/** Describes an unexpected exception. Its stack trace is printed only under DEBFARM_DEBUG. */
function crashError(error: unknown, debug: boolean): DebfarmError {
  return new DebfarmError("build", {
    kind: "bug",
    message: `this is a bug in debfarm: ${error instanceof Error ? error.message : inspect(error)}`,
    hint: debug
      ? "Please report it, with the stack trace below."
      : "Run again with DEBFARM_DEBUG=1 for a stack trace, and please report it.",
  });
}

/** Returns only the stack, because the other properties of a failed request can hold credentials. */
function stackOf(error: unknown): string {
  if (!(error instanceof Error)) return inspect(error);
  return `${error.stack}${error.cause instanceof Error ? `\nCaused by ${error.cause.stack}` : ""}`;
}

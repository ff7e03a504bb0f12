import path from "node:path";
import type { Failure } from "../../src/base/failure.js";
import type { RunEvent } from "../../src/model/events.js";
import type { RunState } from "../../src/model/run-state.js";
import { describeOutcome } from "./format.js";
import { plainLines } from "./plain.js";
import { printable } from "./printable.js";
import { withBuild } from "./summary.js";
import type { View, ViewOptions } from "./view.js";
import { withFailedTailsOnly } from "./view.js";

/** How many characters of a log's end its group shows. */
export const GROUP_LENGTH = 1_000_000;

/**
 * The plain view for GitHub Actions. Groups cannot interleave, so phases appear as they happen
 * and each log follows in one group when its build ends.
 */
export function githubView({ output, theme, env, quiet }: ViewOptions): View {
  const workspace = env.GITHUB_WORKSPACE ?? process.cwd();
  const write = (text: string): void => output.write(escapeCommands(text));
  const plain = plainLines(write, theme);
  const logs = new Map<string, string>();

  const view = {
    show(event: RunEvent, state: RunState): void {
      if (event.type === "log") {
        const log = (logs.get(event.build) ?? "") + event.text;
        logs.set(event.build, log.length > 2 * GROUP_LENGTH ? log.slice(-GROUP_LENGTH - 1) : log);
        return;
      }
      if (event.type === "notice" && event.level === "warning") {
        output.write(command("warning", { title: event.build }, event.message));
        return;
      }
      plain.show(event, state);
      if (event.type !== "build-finished") return;

      const { build, result } = event;
      const log = logs.get(build);
      logs.delete(build);
      if (log) {
        output.write(command("group", {}, `${build}: ${describeOutcome(result)}`));
        write(withBuild(build, endOf(log)));
        output.write(command("endgroup", {}, ""));
      }
      const failures = result.checks?.map(({ error }) => error) ?? [
        result.status === "failed" && result.error,
      ];
      for (const failure of failures) if (failure) output.write(annotation(build, failure, workspace));
    },
  };
  return quiet ? withFailedTailsOnly(view) : view;
}

function endOf(log: string): string {
  if (log.length <= GROUP_LENGTH) return log;
  const end = log.slice(log.indexOf("\n", log.length - GROUP_LENGTH) + 1);
  return `(earlier lines are in the log file)\n${end}`;
}

function annotation(
  build: string,
  { kind, message, hint, place, lines }: Failure,
  workspace: string,
): string {
  const properties = {
    title: `${build}: ${kind}`,
    file: place && path.relative(workspace, path.resolve(place.file)),
    line: place?.line,
    col: place?.column,
  };
  return command(
    "error",
    properties,
    [message, ...(lines ?? []), ...(hint ? [`hint: ${hint}`] : [])].join("\n"),
  );
}

function command(
  name: string,
  properties: Record<string, string | number | undefined>,
  message: string,
): string {
  const pairs = Object.entries(properties)
    .filter(([, value]) => value !== undefined)
    .map(
      ([key, value]) =>
        `${key}=${escapeCommands(printable(String(value))).replace(/[%\n:,]/g, encodeURIComponent)}`,
    );
  const data = escapeCommands(printable(message)).replace(/[%\n]/g, encodeURIComponent);
  return `::${name}${pairs.length > 0 ? ` ${pairs.join(",")}` : ""}::${data}\n`;
}

/** The runner obeys `::` at a line's start, even after blanks, and the older `##[` anywhere in a line. */
function escapeCommands(text: string): string {
  return text.replace(/^([^\S\n]*):(?=:)/gm, "$1: ").replaceAll("##[", "## [");
}

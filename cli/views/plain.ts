import type { RunEvent } from "../../src/model/events.js";
import type { RunState } from "../../src/model/run-state.js";
import { describeOutcome, describeWait, formatProgress } from "./format.js";
import { formatNotice, formatSummary, withBuild } from "./summary.js";
import type { Theme } from "./theme.js";
import type { View, ViewOptions } from "./view.js";
import { withBoundedBacklog, withFailedTailsOnly } from "./view.js";

const PROGRESS_INTERVAL_MS = 5000;

/** Prints each line with its build's name in front, and the summary at the end. */
export function plainView({ output, theme, quiet }: ViewOptions): View {
  const view = plainLines((text) => output.write(text), theme);
  return quiet ? withFailedTailsOnly(view) : withBoundedBacklog(view, output);
}

export function plainLines(write: (text: string) => void, theme: Theme): View {
  const progressShownAt = new Map<string, number>();
  let wroteLines = false;
  const say = (build: string, text: string): void => {
    wroteLines = true;
    write(withBuild(build, text));
  };

  return {
    show(event: RunEvent, state: RunState): void {
      switch (event.type) {
        case "notice":
          wroteLines = true;
          write(formatNotice(event));
          break;
        case "build-queued":
          say(event.build, "==> queued again");
          break;
        case "phase": {
          const strategy = event.strategy && event.strategy !== "native" ? ` (${event.strategy})` : "";
          const phase = `${event.phase}${event.check ? `: ${event.check.name}` : ""}${strategy}`;
          say(event.build, `==> ${event.waiting ? `waiting for ${describeWait(event.waitsFor)}` : phase}`);
          progressShownAt.set(event.build, event.time);
          break;
        }
        case "progress":
          if (event.time - (progressShownAt.get(event.build) ?? 0) < PROGRESS_INTERVAL_MS) break;
          progressShownAt.set(event.build, event.time);
          say(event.build, `==> ${formatProgress(event)}`);
          break;
        case "log":
          say(event.build, event.text);
          break;
        case "build-finished":
          // A build that never ran has its line in the summary.
          if (progressShownAt.has(event.build) || event.result.status === "failed") {
            say(event.build, `==> ${describeOutcome(event.result)}`);
          }
          break;
        case "watching":
          if (event.problem) write(formatNotice({ level: "warning", message: event.problem }));
          write("Watching for changes. Ctrl-C stops.\n");
          break;
        case "run-finished":
          write(`${wroteLines ? "\n" : ""}${formatSummary(state, theme)}`);
          break;
      }
    },
  };
}

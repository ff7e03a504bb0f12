import type { Run, RunEvent } from "../../src/model/events.js";
import type { RunState } from "../../src/model/run-state.js";
import type { Output } from "./output.js";
import type { Theme } from "./theme.js";

/** One way to show a run. */
export interface View {
  /** `state` already includes `event`. */
  show(event: RunEvent, state: RunState): void;
  /** Called once, however the run ended. */
  close?(): Promise<void>;
}

/** What every view is made from. */
export interface ViewOptions {
  run: Run;
  output: Output;
  theme: Theme;
  env: NodeJS.ProcessEnv;
  /** The user gave --quiet. */
  quiet: boolean;
  /** The user gave --watch, so further runs may follow one that has finished. */
  watch?: boolean;
}

// Wrappers that keep a part of the builds' logs from a view. The log files always have every line.

const QUIET_TAIL_LINES = 20;

/** For --quiet: the view gets no log but the last lines of a build that failed. */
export function withFailedTailsOnly(view: View): View {
  return {
    show(event: RunEvent, state: RunState): void {
      if (event.type === "build-finished" && event.result.status === "failed") {
        const { build, time } = event;
        const tail = state.builds.find(({ id }) => id === build)?.tail.slice(-QUIET_TAIL_LINES) ?? [];
        if (tail.length > 0) view.show({ type: "log", build, text: `${tail.join("\n")}\n`, time }, state);
      }
      if (event.type !== "log") view.show(event, state);
    },
  };
}

/**
 * Keeps memory flat when the builds print faster than the output is read. Log and progress events are
 * then left out, and a notice says how many lines are missing. No other event is ever lost.
 */
export function withBoundedBacklog(view: View, output: Output): View {
  const missing = new Map<string, number>();
  return {
    show(event: RunEvent, state: RunState): void {
      if ((event.type === "log" || event.type === "progress") && output.behind) {
        if (event.type === "log")
          missing.set(event.build, (missing.get(event.build) ?? 0) + event.text.split("\n").length - 1);
        return;
      }
      for (const [build, lines] of missing) {
        const message = `${lines} log lines left out, as the output is read too slowly; the log file has them all`;
        view.show({ type: "notice", level: "warning", message, build, time: event.time }, state);
      }
      missing.clear();
      view.show(event, state);
    },
  };
}

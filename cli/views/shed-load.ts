import type { RunEvent } from "../../src/model/events.js";
import type { RunState } from "../../src/model/run-state.js";
import type { Output } from "./output.js";
import type { View } from "./view.js";

/**
 * Keeps memory flat when the builds print faster than the output is read. Log and progress events are
 * then left out, and a notice says how many lines are missing. No other event is ever lost.
 */
export function sheddingLoad(view: View, output: Output): View {
  const missing = new Map<string, number>();
  return {
    show(event: RunEvent, state: RunState): void {
      if ((event.type === "log" || event.type === "progress") && output.behind) {
        if (event.type === "log")
          missing.set(event.build, (missing.get(event.build) ?? 0) + countLines(event.text));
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

function countLines(text: string): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) count++;
  return count;
}

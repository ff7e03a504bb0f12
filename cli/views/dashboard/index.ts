import type { Run, RunEvent } from "../../../src/model/events.js";
import { INITIAL_STATE, type RunState } from "../../../src/model/run-state.js";
import type { Output } from "../output.js";
import { formatNotice } from "../plain.js";
import { formatSummary } from "../summary.js";
import type { Theme } from "../theme.js";
import type { View } from "../view.js";
import type { Session } from "./session.js";

/** A run that builds nothing is over by then, and is spared the loading of ink. */
const OPEN_AFTER_MS = 500;

/** The dashboard while the run lasts, then its notices and summary on the normal screen. */
export function dashboardView(run: Run, output: Output, theme: Theme): View {
  let latest = INITIAL_STATE;
  let session: Session | undefined;
  let opening: Promise<void> | undefined;
  let over = false;

  const leave = (): void => {
    over = true;
    clearTimeout(timer);
    session?.close();
  };
  // Back on the normal screen, another Ctrl-C is a signal again, for those who will not wait.
  const stop = (): void => {
    leave();
    output.write("Stopping the builds and removing their containers...\n");
    run.abort();
  };
  // A fault of the display must not cost anybody their builds.
  const giveUp = (error: unknown): void => {
    leave();
    const message = `the dashboard failed and the builds go on; --ui plain does without it: ${String(error)}`;
    output.write(formatNotice({ level: "warning", message }));
  };
  const open = (): void => {
    opening ??= import("./session.js")
      .then(({ Session }) => {
        if (over) return;
        session = new Session({ run, output, theme, onStop: stop, onError: giveUp });
        session.open(latest);
      })
      .catch(giveUp);
  };
  const timer = setTimeout(open, OPEN_AFTER_MS);

  return {
    show(event: RunEvent, state: RunState): void {
      latest = state;
      session?.update(state);
      if (event.type === "phase") open();
      if (event.type !== "run-finished") return;
      leave();
      const notices = state.notices.map(formatNotice).join("");
      output.write(`${notices}${notices && "\n"}${formatSummary(state, theme)}`);
    },
    async close(): Promise<void> {
      leave();
      await opening;
    },
  };
}

import type { RunEvent } from "../../../src/model/events.js";
import { INITIAL_STATE, type RunState } from "../../../src/model/run-state.js";
import { formatNotice, formatSummary } from "../summary.js";
import type { View, ViewOptions } from "../view.js";
import type { Session } from "./session.js";

/** A run that builds nothing is over by then, and is spared the loading of ink. */
const OPEN_AFTER_MS = 500;

/** The dashboard while the run lasts, then its notices and summary on the normal screen. */
export function dashboardView({ run, output, theme }: ViewOptions): View {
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
        session = new Session({ run, output, theme, state: () => latest, onStop: stop, onError: giveUp });
        session.open();
      })
      .catch(giveUp);
  };
  const timer = setTimeout(open, OPEN_AFTER_MS);

  return {
    show(event: RunEvent, state: RunState): void {
      latest = state;
      if (event.type === "phase") open();
      if (event.type !== "run-finished") return;
      leave();
      // The summary has the warnings.
      const notes = state.notices
        .filter(({ level }) => level === "info")
        .map(formatNotice)
        .join("");
      output.write(`${notes}${notes && "\n"}${formatSummary(state, theme)}`);
    },
    async close(): Promise<void> {
      leave();
      await opening;
    },
  };
}

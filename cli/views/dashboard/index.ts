import type { RunEvent } from "../../../src/model/events.js";
import { INITIAL_STATE, type RunState } from "../../../src/model/run-state.js";
import { formatNotice, formatSummary } from "../summary.js";
import type { View, ViewOptions } from "../view.js";
import type { Session } from "./session.js";

/** The dashboard opens after this delay, so that a run with nothing to build never has to load ink. */
const OPEN_AFTER_MS = 500;

/** Shows the dashboard while the run lasts, then prints its notes and summary on the normal screen. */
export function dashboardView({ run, output, theme, watch }: ViewOptions): View {
  let latest = INITIAL_STATE;
  let session: Session | undefined;
  let opening: Promise<void> | undefined;
  let over = false;

  const leave = (): void => {
    over = true;
    clearTimeout(timer);
    session?.close();
  };
  // The dashboard closes first, so that a second Ctrl-C is a signal again and ends the process at once.
  const stop = (): void => {
    leave();
    output.write("Stopping the builds and removing their containers...\n");
    run.abort();
  };
  // If the dashboard fails, the builds go on without it.
  const closeAfterError = (error: unknown): void => {
    leave();
    const message = `the dashboard failed and the builds go on; --ui plain does without it: ${String(error)}`;
    output.write(formatNotice({ level: "warning", message }));
  };
  const open = (): void => {
    opening ??= import("./session.js")
      .then(({ Session }) => {
        if (over) return;
        session = new Session({
          run,
          output,
          theme,
          state: () => latest,
          onStop: stop,
          onError: closeAfterError,
        });
        session.open();
      })
      .catch(closeAfterError);
  };
  const summarise = (): void => {
    leave();
    // The summary has the warnings.
    const notes = latest.notices
      .filter(({ level }) => level === "info")
      .map(formatNotice)
      .join("");
    output.write(`${notes}${notes && "\n"}${formatSummary(latest, theme)}`);
  };
  const timer = setTimeout(open, OPEN_AFTER_MS);

  return {
    show(event: RunEvent, state: RunState): void {
      latest = state;
      if (event.type === "phase") open();
      if (event.type === "run-finished" && !watch) summarise();
    },
    async close(): Promise<void> {
      if (watch && latest.finishedAt) summarise();
      leave();
      await opening;
    },
  };
}

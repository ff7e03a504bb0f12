import type { RunEvent } from "../../src/model/events.js";
import type { RunState } from "../../src/model/run-state.js";

/** One way to show a run. */
export interface View {
  /** `state` already includes `event`. */
  show(event: RunEvent, state: RunState): void;
  /** Called once, however the run ended. */
  close?(): Promise<void>;
}

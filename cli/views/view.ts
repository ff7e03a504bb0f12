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
}

import { readFileSync } from "node:fs";
import type { Writable } from "node:stream";
import type { Run } from "../../src/model/events.js";
import { INITIAL_STATE, reduce } from "../../src/model/run-state.js";
import { dashboardView } from "./dashboard/index.js";
import { githubView } from "./github.js";
import { jsonView } from "./json.js";
import { Output } from "./output.js";
import { plainView } from "./plain.js";
import { stepSummaryView } from "./step-summary.js";
import { formatNotice } from "./summary.js";
import { themeFor } from "./theme.js";
import type { View, ViewOptions } from "./view.js";

/** Every view, by its name for --ui. The flag's choices and their completion come from this list. */
export const VIEWS = {
  dashboard: dashboardView,
  plain: (options) => (options.env.GITHUB_ACTIONS === "true" ? githubView : plainView)(options),
  json: jsonView,
} satisfies Record<string, (options: ViewOptions) => View>;

export type Ui = "auto" | keyof typeof VIEWS;

/** The parts of `process` that views use. */
export interface Stdio {
  stdout: Writable & { isTTY?: boolean };
  stderr: Writable;
  env: NodeJS.ProcessEnv;
}

/** Shows a run until it ends and its summary is printed. Subscribes before it returns. */
export async function showRun(
  run: Run,
  ui: Ui,
  stdio: Stdio = process,
  quiet = false,
  watch = false,
): Promise<void> {
  const { stdout, stderr, env } = stdio;
  const output = new Output(stdout);
  const warn = (message: string): void =>
    new Output(stderr).write(formatNotice({ level: "warning", message }));
  const isTerminal = stdout.isTTY === true && env.TERM !== "dumb";
  // Some CI services give their jobs a terminal, but nobody is at it.
  const isInteractive = isTerminal && ["", "0", "false"].includes(env.CI ?? "");

  let name = ui;
  if (name === "auto") name = isInteractive && !quiet && !isBackgroundJob() ? "dashboard" : "plain";
  if (name === "dashboard" && !isTerminal) {
    warn("the dashboard needs a terminal; showing plain lines instead");
    name = "plain";
  }
  const theme = themeFor({ isTTY: name === "dashboard" || isInteractive }, env);
  const views = [VIEWS[name]({ run, output, theme, env, quiet, watch })];
  if (env.GITHUB_STEP_SUMMARY) views.push(stepSummaryView(env.GITHUB_STEP_SUMMARY, warn));

  let state = INITIAL_STATE;
  const unsubscribe = run.subscribe((event) => {
    state = reduce(state, event);
    for (const view of views) view.show(event, state);
  });
  try {
    await run.done;
  } finally {
    unsubscribe();
    for (const view of views) await view.close?.();
    await output.flush();
  }
}

/** A background job, as under `&` or `timeout`, would be suspended as soon as it took the keyboard. */
function isBackgroundJob(): boolean {
  try {
    const stat = readFileSync("/proc/self/stat", "utf8");
    const [, , group, , , foregroundGroup] = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    return Number(foregroundGroup) > 0 && group !== foregroundGroup;
  } catch {
    // Only Linux has this file.
    return false;
  }
}

import type { Writable } from "node:stream";
import type { Run } from "../../src/model/events.js";
import { INITIAL_STATE, reduce } from "../../src/model/run-state.js";
import { isBackgroundJob } from "./dashboard/foreground.js";
import { dashboardView } from "./dashboard/index.js";
import { githubView } from "./github.js";
import { jsonView } from "./json.js";
import { Output } from "./output.js";
import { formatNotice, plainView } from "./plain.js";
import { sheddingLoad } from "./shed-load.js";
import { stepSummaryView } from "./step-summary.js";
import { isCi, type Theme, themeFor } from "./theme.js";
import type { View } from "./view.js";

export type Ui = "auto" | "dashboard" | "plain" | "json";

export interface Surroundings {
  stdout: Writable & { isTTY?: boolean };
  stderr: Writable;
  env: NodeJS.ProcessEnv;
}

/** Shows a run until it ends and its summary is printed. Subscribes before it returns. */
export async function showRun(run: Run, ui: Ui, surroundings: Surroundings = process): Promise<void> {
  const { stdout, stderr, env } = surroundings;
  const output = new Output(stdout);
  const warn = (message: string): void =>
    new Output(stderr).write(formatNotice({ level: "warning", message }));
  const canDraw = stdout.isTTY === true && env.TERM !== "dumb";
  if (ui === "dashboard" && !canDraw) warn("the dashboard needs a terminal; showing plain lines instead");
  const drawn = canDraw && (ui === "dashboard" || (ui === "auto" && !isCi(env) && !isBackgroundJob()));
  const theme = themeFor({ isTTY: drawn || (canDraw && !isCi(env)) }, env);
  const views = [drawn ? dashboardView(run, output, theme) : lineView(ui, output, theme, env)];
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

function lineView(ui: Ui, output: Output, theme: Theme, env: NodeJS.ProcessEnv): View {
  if (ui === "json") return sheddingLoad(jsonView(output), output);
  if (env.GITHUB_ACTIONS === "true") return githubView(output, theme, env.GITHUB_WORKSPACE ?? process.cwd());
  return sheddingLoad(
    plainView((text) => output.write(text), theme),
    output,
  );
}

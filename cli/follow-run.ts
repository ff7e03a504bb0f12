// What the commands that run builds have in common.
import { Option } from "commander";
import type { Run } from "../src/model/events.js";
import { countOption, pathOption } from "./options.js";
import { showRun, type Ui, VIEWS } from "./views/index.js";

export interface RunFlags {
  jobs?: number;
  out?: string;
  ui: Ui;
  quiet?: boolean;
  failFast?: boolean;
}

export const runOptions: Option[] = [
  countOption(
    "-j, --jobs <n>",
    "how many builds compile at once (default: by the engine's cores and memory)",
  ),
  pathOption("--out <dir>", "the output folder (default: the matrix's, or debs)"),
  new Option("--ui <view>", "how to show progress").choices(["auto", ...Object.keys(VIEWS)]).default("auto"),
  new Option("-q, --quiet", "the plain view, with only debfarm's own lines and the tail of a failed log"),
  new Option("--fail-fast", "cancel the other builds when one fails"),
];

/** Shows a run that has just started, and resolves to its exit code. */
export async function followRun(started: Run, ui: Ui, quiet?: boolean): Promise<number> {
  try {
    const [, { exitCode }] = await Promise.all([showRun(started, ui, process, quiet), started.done]);
    return exitCode;
  } catch (error) {
    // A view that fails must not leave containers behind.
    started.abort();
    await Promise.allSettled([started.done]);
    throw error;
  }
}

// What the commands that run builds have in common.
import { Option } from "commander";
import type { Run } from "../src/model/events.js";
import { countOption, pathOption } from "./options.js";
import type { Ui } from "./views/index.js";

const VIEWS: Ui[] = ["auto", "dashboard", "plain", "json"];

export interface RunFlags {
  jobs?: number;
  out?: string;
  ui: Ui;
  failFast?: boolean;
}

export const runOptions: Option[] = [
  countOption(
    "-j, --jobs <n>",
    "how many builds compile at once (default: by the engine's cores and memory)",
  ),
  pathOption("--out <dir>", "the output folder (default: the matrix's, or debs)"),
  new Option("--ui <view>", "how to show progress").choices(VIEWS).default("auto"),
  new Option("--fail-fast", "cancel the other builds when one fails"),
];

/** Shows a run that has just started, and resolves to its exit code. */
export async function followRun(started: Run, show: () => Promise<void>): Promise<number> {
  try {
    const [, { exitCode }] = await Promise.all([show(), started.done]);
    return exitCode;
  } catch (error) {
    // A view that fails must not leave containers behind.
    started.abort();
    await Promise.allSettled([started.done]);
    throw error;
  }
}

// What the commands that run builds have in common.

import { resolve } from "node:path";
import { Option } from "commander";
import type { Run } from "../src/model/events.js";
import type { Matrix } from "../src/model/matrix.js";
import type { RunOptions } from "../src/model/options.js";
import type { Invocation } from "./command.js";
import { openMatrix } from "./matrix.js";
import { countOption, type InputFlags, pathOption } from "./options.js";
import { eventPrinter } from "./preparation.js";
import { showRun, type Ui, VIEWS } from "./views/index.js";

export interface RunFlags {
  jobs?: number;
  out?: string;
  ui: Ui;
  quiet?: boolean;
  failFast?: boolean;
  watch?: boolean;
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

/** Starts a run with the function that `load` gives, shows it, and resolves to its exit code. */
export async function followRun(
  {
    args: selectors,
    options: { file, ui, quiet, out, watch, ...flags },
    interruptible,
  }: Invocation<RunFlags & InputFlags>,
  load: () => Promise<(matrix: Matrix, options: RunOptions) => Promise<Run>>,
): Promise<number> {
  const [matrix, start] = await Promise.all([openMatrix(file, selectors), load()]);
  const options = { ...flags, selectors, packages: flags.package, out: out && resolve(out) };
  const started = await start(matrix, {
    ...options,
    signal: interruptible(),
    onPrepare: eventPrinter(!quiet),
  });
  try {
    const [, { exitCode }] = await Promise.all([showRun(started, ui, process, quiet, watch), started.done]);
    return exitCode;
  } catch (error) {
    // A view that fails must not leave containers behind.
    started.abort();
    await Promise.allSettled([started.done]);
    throw error;
  }
}

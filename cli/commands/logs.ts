import { resolve } from "node:path";
import { Option } from "commander";
import type { CommandSpec } from "../command.js";
import { openMatrix } from "../matrix.js";
import { onePackageOption, pathOption, targetArgument } from "../options.js";

export const logsCommand: CommandSpec<{ follow?: boolean; out?: string; package?: string }> = {
  name: "logs",
  summary: "print a target's last log",
  description: "Prints the log of a target's running build, or else of its last one.",
  usageHint: "To follow a log, use --follow; -f names the matrix file.",
  arguments: [targetArgument],
  options: [
    onePackageOption,
    new Option("--follow", "keep printing until the build ends"),
    pathOption("--out <dir>", "the output folder, if the build was given one"),
  ],
  examples: [
    ["debfarm logs trixie/arm64 | less", "read the last log"],
    ["debfarm logs --follow trixie/arm64", "watch a build from another terminal"],
  ],
  async run({ args, options: { file, follow, out, ...flags }, interruptible }): Promise<void> {
    const [selector = ""] = args;
    const matrix = await openMatrix(file, [selector]);
    const { findLog } = await import("../../src/api/logs.js");
    const { printLog } = await import("../print-log.js");
    const log = await findLog(matrix, selector, { ...flags, out: out && resolve(out) });
    await printLog(log.file, follow ? log.isLive : () => false, process.stdout, interruptible());
  },
};

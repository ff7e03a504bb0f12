import { Argument } from "commander";
import { counted } from "../../src/base/wording.js";
import type { CommandSpec } from "../command.js";
import { pathOption } from "../options.js";
import { printLine, printNotice } from "../print.js";

export const mergeCommand: CommandSpec<{ out?: string }> = {
  name: "merge",
  summary: "join the output folders of CI shards into one",
  description:
    "Copies the builds of several output folders into one, ready for `debfarm publish`. It refuses two " +
    "different files under one name, and names each build that failed, is missing or is out of date.",
  arguments: [new Argument("<dir...>", "the output folders of the shards")],
  options: [pathOption("--out <dir>", "the folder to join them in (default: the matrix's, or debs)")],
  examples: [
    ["debfarm merge shards/*", "into the matrix's output folder"],
    ["debfarm merge amd64 arm64 --out release", "into another"],
  ],
  async run({ args: folders, options: { file, out }, interruptible }): Promise<void> {
    const { loadMatrix } = await import("../../src/api/matrix.js");
    const { merge } = await import("../../src/api/release.js");
    const matrix = await loadMatrix({ file });
    const { folder, builds, missing } = await merge(folders, {
      out: out ?? matrix.out,
      matrix: matrix.file === undefined ? undefined : matrix,
      signal: interruptible(),
    });
    for (const { message } of builds.flatMap(({ problems }) => problems)) printNotice(message, "warning");
    for (const build of missing)
      printNotice(`${build.package} for ${build.target}: no folder has it`, "warning");
    printLine(`${folder} has ${counted(builds.length, "build")}`);
  },
};

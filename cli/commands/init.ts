import { relative } from "node:path";
import type { CommandSpec } from "../command.js";
import { printLine, printNotice } from "../print.js";

export const initCommand: CommandSpec = {
  name: "init",
  summary: "write a matrix.yaml that fits the repository",
  description:
    "Writes a commented matrix.yaml that fits the repository's packaging. Never overwrites a file.",
  examples: [
    ["debfarm init", "write matrix.yaml"],
    ["debfarm init -f nightly.yaml", "write it under another name"],
  ],
  async run({ options: { file } }): Promise<void> {
    const { initMatrix } = await import("../../src/api/matrix.js");
    const written = await initMatrix({ cwd: process.cwd(), file, notice: printNotice });
    const next = file === undefined ? "`debfarm build`" : "`debfarm build` with the same -f";
    printLine(`Wrote ${relative(".", written)}. Check its targets, then run ${next}.`);
  },
};

import { Argument, Option } from "commander";
import { DebfarmError } from "../../src/base/failure.js";
import type { ShellOptions } from "../../src/model/options.js";
import type { CommandSpec } from "../command.js";
import { openMatrix } from "../matrix.js";
import { foreignOption, lockedOption, offlineOption, onePackageOption, targetArgument } from "../options.js";
import { preparationPrinter } from "../preparation.js";

type ShellFlags = Pick<ShellOptions, "package" | "clean" | "foreign" | "offline" | "locked">;

export const shellCommand: CommandSpec<ShellFlags> = {
  name: "shell",
  summary: "open a shell in a target's build environment",
  description:
    "Opens a shell as the build user, with the source staged and its build dependencies installed, or " +
    "in the tree that the target's failed build left. Your work tree is not touched. Exits with the " +
    "shell's or the command's exit code.",
  usage: "[options] <target> [-- command...]",
  usageHint: "A command to run goes after --.",
  arguments: [targetArgument, new Argument("[command...]", "run this instead of a shell")],
  options: [
    onePackageOption,
    new Option("--clean", "start from freshly staged source, even after a failed build"),
    foreignOption,
    offlineOption,
    lockedOption,
  ],
  examples: [
    ["debfarm shell trixie/arm64", "look into a failed build"],
    ["debfarm shell --clean trixie/arm64", "start afresh"],
    ["debfarm shell trixie/amd64 -- gcc --version", "run one command"],
  ],
  async run({ args, options: { file, ...flags }, words, interruptible }): Promise<number> {
    const [selector = "", ...command] = args;
    // Without the dashes, the -C of `make -C src` would be taken for ours.
    const afterDashes = words.includes("--") ? words.length - words.indexOf("--") - 1 : 0;
    if (command.length > afterDashes) {
      throw new DebfarmError("input", {
        kind: "usage",
        message: `shell takes one target, but '${command[0]}' follows '${selector}'`,
        hint: "A command to run goes after --, as in `debfarm shell trixie/amd64 -- ls -l`.",
      });
    }
    const matrix = await openMatrix(file, [selector]);
    const { shell } = await import("../../src/api/shell.js");
    return shell(matrix, selector, {
      ...flags,
      command: command.length > 0 ? command : undefined,
      terminal: { stdin: process.stdin, stdout: process.stdout, stderr: process.stderr },
      signal: interruptible(),
      onEvent: preparationPrinter((line) => process.stderr.write(`${line}\n`)),
    });
  },
};

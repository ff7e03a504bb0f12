import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Argument } from "commander";
import type { CommandSpec } from "../command.js";
import { printableLine } from "../views/printable.js";

export const completionCommand: CommandSpec = {
  name: "completion",
  summary: "print a completion script for bash, zsh or fish",
  description: "Prints a script that completes commands, flags, their values and the matrix's targets.",
  arguments: [new Argument("<shell>", "your shell").choices(["bash", "zsh", "fish"])],
  examples: [
    ['eval "$(debfarm completion bash)"', "in ~/.bashrc"],
    ['eval "$(debfarm completion zsh)"', "in ~/.zshrc, after compinit"],
    ["debfarm completion fish | source", "in ~/.config/fish/config.fish"],
  ],
  async run({ args: [shell] }): Promise<void> {
    const { packageRoot } = await import("../../src/base/scripts.js");
    process.stdout.write(readFileSync(join(packageRoot, "completions", `debfarm.${shell}`)));
  },
};

export const completeCommand: CommandSpec = {
  name: "__complete",
  hidden: true,
  summary: "answer a completion script",
  description:
    "Completes the last word. Prints `files`, `folders` or `words`, and after `words` one candidate a " +
    "line, with a tab before its description.",
  arguments: [new Argument("[word...]", "the command line after `debfarm`, up to the cursor")],
  examples: [["debfarm __complete -- build tri", "what Tab asks after `debfarm build tri`"]],
  async run({ args, program }): Promise<void> {
    const { complete } = await import("../complete.js");
    const answer = await complete(program, args.slice(0, -1), args.at(-1) ?? "");
    const lines =
      typeof answer === "string"
        ? [answer]
        : ["words", ...answer.map(({ word, description = "" }) => `${printableLine(word)}\t${description}`)];
    process.stdout.write(`${lines.join("\n")}\n`);
  },
};

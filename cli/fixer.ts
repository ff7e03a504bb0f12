import { spawnSync } from "node:child_process";
import { createInterface } from "node:readline";
import type { Command, Fixer } from "../src/api/machine.js";
import { shellWord } from "../src/base/text.js";
import { printNotice } from "./print.js";

/** Carries out `doctor --fix`: shows every command, and asks before it uses sudo. */
export function terminalFixer(yes: boolean): Fixer {
  const sudo = process.getuid?.() === 0 ? [] : ["sudo"];
  return {
    notice: printNotice,
    async perform(title, commands): Promise<boolean> {
      say(`${title}:`);
      for (const { words, input } of commands) {
        say(`  ${input ? `printf %s '${input}' | ` : ""}${[...sudo, ...words].map(shellWord).join(" ")}`);
      }
      if (sudo.length > 0 && !yes && !(await agreed())) return false;
      // Only the last command decides: an install can succeed after `apt-get update` failed on one source.
      return commands.map((command) => execute(sudo, command)).at(-1) ?? false;
    },
  };
}

async function agreed(): Promise<boolean> {
  if (!process.stdin.isTTY) {
    say("Not run: this needs sudo, and there is no terminal to ask on. Add --yes, or run it yourself.");
    return false;
  }
  const prompt = createInterface({ input: process.stdin, output: process.stderr, terminal: false });
  process.stderr.write("Run this with sudo? [y/N] ");
  for await (const answer of prompt) {
    prompt.close();
    return /^y(es)?$/i.test(answer.trim());
  }
  return false;
}

function execute(sudo: string[], { words, input }: Command): boolean {
  const [program = "", ...rest] = [...sudo, ...words];
  // The output of a command with input is dropped, because tee would print that input again.
  const { status, error } = spawnSync(program, rest, {
    input,
    stdio: input ? ["pipe", "ignore", 2] : ["inherit", 2, 2],
  });
  if (status !== 0) say(`${words.join(" ")} failed${error ? `: cannot run ${program}` : ""}`);
  return status === 0;
}

function say(line: string): void {
  process.stderr.write(`${line}\n`);
}

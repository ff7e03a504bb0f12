import { homedir } from "node:os";
import { resolve } from "node:path";
import type { Command } from "commander";
import { DebfarmError } from "../src/base/failure.js";
import type { Target } from "../src/model/matrix.js";
import { optionsOf, type PartialParse, parsePartially } from "./partial-parse.js";

export interface Candidate {
  word: string;
  description?: string;
}

/** Paths are left to the shell, and so is matching the candidates against what was typed. */
export type Completion = Candidate[] | "files" | "folders";

/** Completes the word `current`, which follows `before`. For `--flag=…` the candidates are values alone. */
export async function complete(program: Command, before: string[], current: string): Promise<Completion> {
  const [, flag, value = ""] = /^(--[^=]+)=(.*)$/s.exec(current) ?? [];
  const parsed = parsePartially(program, flag ? [...before, flag] : before);
  const { command, args, awaiting } = parsed;

  if (awaiting) {
    const placeholder = /<(.+)>/.exec(awaiting.flags)?.[1];
    return valuesFor(placeholder, awaiting.argChoices, parsed, flag ? value : current);
  }
  if (flag) return [];
  if (current.startsWith("-") && !parsed.afterDashes) return flagsOf(command, current);
  if (command.commands.length > 0) {
    return args.length === 0 || args.join(" ") === "help" ? subcommandsOf(command) : [];
  }
  const declared = command.registeredArguments;
  const argument = declared[args.length] ?? declared.find(({ variadic }) => variadic);
  return valuesFor(argument?.name(), argument?.argChoices, parsed, current);
}

function flagsOf(command: Command, typed: string): Candidate[] {
  return optionsOf(command).flatMap(({ short, long, description }) => {
    // Listing both spellings would show most flags twice.
    const word = typed === short ? short : (long ?? short);
    return word ? [{ word, description }] : [];
  });
}

function subcommandsOf(command: Command): Candidate[] {
  const help = command.createHelp();
  return help
    .visibleCommands(command)
    .map((subcommand) => ({ word: subcommand.name(), description: help.subcommandDescription(subcommand) }));
}

async function valuesFor(
  placeholder: string | undefined,
  choices: string[] | undefined,
  { values }: PartialParse,
  typed: string,
): Promise<Completion> {
  if (choices) return choices.map((word) => ({ word }));
  if (placeholder === "dir") return "folders";
  if (placeholder === "file") return "files";
  if (placeholder !== "target" && placeholder !== "selector") return [];
  return (await targetNames(values, typed)).map((word) => ({ word }));
}

/** The names for the targets of the matrix that `-C` and `-f` point to. Never asks the engine. */
async function targetNames(values: Map<string, string>, typed: string): Promise<string[]> {
  const file = values.get("file");
  const { loadMatrix } = await import("../src/api/matrix.js");
  const { KNOWN_CODENAMES } = await import("../src/model/distros/distros.js");
  try {
    const matrix = await loadMatrix({
      cwd: resolve(expandHome(values.get("directory") ?? ".")),
      file: file && expandHome(file),
    });
    return matrix.file ? selectorsFor(matrix.targets, typed) : KNOWN_CODENAMES;
  } catch (error) {
    // A half-typed command line is no place for a broken matrix's errors; running it will show them.
    if (error instanceof DebfarmError) return [];
    throw error;
  }
}

/** Offers full target names, and short ones only when no full name fits, so that the list stays short. */
function selectorsFor(targets: Target[], typed: string): string[] {
  const full = targets.map(({ id }) => id);
  if (full.some((id) => id.startsWith(typed))) return full;
  const short = targets.flatMap(({ release: { codename }, arch }) =>
    typed.includes("/") ? [`${codename}/${arch}`] : [codename, arch],
  );
  return [...new Set(short)];
}

/** The shell hands over words before it expands them. */
function expandHome(path: string): string {
  return path.replace(/^~(?=\/|$)/, homedir);
}

import type { Command, Option } from "commander";

/** What could be parsed of an unfinished or faulty command line. */
export interface PartialParse {
  /** The innermost command named so far. */
  command: Command;
  /** That command's positional arguments. */
  args: string[];
  /** The flags' values, by long name without dashes. */
  values: Map<string, string>;
  /** The flag whose value comes next. */
  awaiting?: Option;
  afterDashes: boolean;
}

/** Parses a command line for completion and usage errors. Unlike commander, it never fails or runs anything. */
export function parsePartially(program: Command, words: string[]): PartialParse {
  const parsed: PartialParse = { command: program, args: [], values: new Map(), afterDashes: false };
  for (const word of words) {
    if (parsed.awaiting) {
      parsed.values.set(parsed.awaiting.name(), word);
      parsed.awaiting = undefined;
    } else if (parsed.afterDashes) parsed.args.push(word);
    else if (word === "--") parsed.afterDashes = true;
    else if (word.startsWith("-")) readFlag(parsed, word);
    else readOperand(parsed, word);
  }
  return parsed;
}

/** The flags that `--help` lists for a command, those of its parents included. */
export function optionsOf(command: Command): Option[] {
  const help = command.createHelp();
  return [...help.visibleOptions(command), ...help.visibleGlobalOptions(command)];
}

function readFlag(parsed: PartialParse, word: string): void {
  const [, flag, value] = /^(--[^=]+)=(.*)$/s.exec(word) ?? /^(-[^-])(.+)$/s.exec(word) ?? [word, word];
  const option = optionsOf(parsed.command).find(({ short, long }) => flag === short || flag === long);
  if (!option?.required) return;
  if (value === undefined) parsed.awaiting = option;
  else parsed.values.set(option.name(), value);
}

function readOperand(parsed: PartialParse, word: string): void {
  const subcommand = parsed.command.commands.find((command) => command.name() === word);
  if (subcommand && parsed.args.length === 0) parsed.command = subcommand;
  else parsed.args.push(word);
}

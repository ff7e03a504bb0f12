import type { Argument, Command, Option } from "commander";
import type { Interruptible } from "./process.js";

export interface Invocation<Options> {
  /** The positional arguments. */
  args: string[];
  /** The command's own flags, and `-f`. The process has already moved to the folder of `-C`. */
  options: Options & { file?: string };
  /** The command line as typed, without the program's name. */
  words: string[];
  interruptible: Interruptible;
  program: Command;
}

/**
 * One command. Help and completion are made from this; a value called `<dir>`, `<file>`, `<target>` or
 * `<selector>` completes as one. Every command's file is loaded at start-up, so `run` imports what it needs.
 */
export interface CommandSpec<Options = object> {
  name: string;
  /** One line, for the list of commands. */
  summary: string;
  description: string;
  /** Replaces the usage line after the command's name. */
  usage?: string;
  /** Added to this command's usage errors. */
  usageHint?: string;
  hidden?: boolean;
  arguments?: Argument[];
  options?: Option[];
  examples: Example[];
  subcommands?: CommandSpec[];
  /** Resolves to the exit code, or to nothing for success. A command that only groups others has no `run`. */
  run?(invocation: Invocation<Options>): Promise<number> | Promise<void>;
}

export type Example = [commandLine: string, does: string];

import { Command, CommanderError } from "commander";
import manifest from "../package.json" with { type: "json" };
import { DebfarmError, EXIT_CODES } from "../src/base/failure.js";
import type { CommandSpec, Example } from "./command.js";
import { COMMANDS } from "./commands/index.js";
import { pathOption } from "./options.js";
import { parsePartially } from "./partial-parse.js";
import type { Interruptible } from "./process.js";

const EXAMPLES: Example[] = [
  ["debfarm build", "build the matrix; needs only debian/"],
  ["debfarm build trixie/arm64", "build one target"],
  ["debfarm init", "write a matrix.yaml to list more targets"],
  ["debfarm build --help", "one command's flags and examples"],
];

const EXIT_CODE_HELP = `
Exit codes:
  0 all good   1 a build failed   2 bad usage, matrix or packaging
  3 the machine is not ready      130 interrupted`;

/** Runs the command that `words` name and resolves to its exit code. */
export async function runCommandLine(words: string[], interruptible: Interruptible): Promise<number> {
  const program = newProgram();
  const specs = new Map<Command, CommandSpec>();
  let exitCode: number = EXIT_CODES.ok;

  function add(parent: Command, spec: CommandSpec): void {
    const command = declare(parent, spec);
    specs.set(command, spec);
    for (const subcommand of spec.subcommands ?? []) add(command, subcommand);
    const { run } = spec;
    if (!run) return;
    command.action(async () => {
      const { directory, ...options } = command.optsWithGlobals();
      if (directory !== undefined) enterFolder(directory);
      exitCode = (await run({ args: command.args, options, words, interruptible, program })) ?? exitCode;
    });
  }
  for (const spec of COMMANDS) add(program, spec);

  try {
    await program.parseAsync(words, { from: "user" });
    return exitCode;
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return EXIT_CODES.ok;
    // No command was given, and the help has been printed instead.
    if (error.code === "commander.help") return EXIT_CODES.input;
    const { command } = parsePartially(program, words);
    throw usageError(error, command, specs.get(command)?.usageHint);
  }
}

export function newProgram(): Command {
  return new Command("debfarm")
    .description(`${manifest.description}.`)
    .addOption(pathOption("-C, --directory <dir>", "run as if started in this folder"))
    .addOption(pathOption("-f, --file <file>", "the matrix (default: the nearest matrix.yaml)"))
    .version(manifest.version, "-V, --version", "print the version")
    .helpOption("-h, --help", "show this help")
    .helpCommand("help [command]", "show a command's help")
    .configureHelp({ showGlobalOptions: true, subcommandTerm: (command) => command.name() })
    .configureOutput({ outputError: () => {} })
    .addHelpText("after", `${formatExamples(EXAMPLES)}\n${EXIT_CODE_HELP}`)
    .exitOverride();
}

function declare(parent: Command, spec: CommandSpec): Command {
  const command = parent
    .command(spec.name, { hidden: spec.hidden })
    .summary(spec.summary)
    .description(spec.description)
    .addHelpText("after", formatExamples(spec.examples));
  if (spec.usage) command.usage(spec.usage);
  for (const argument of spec.arguments ?? []) command.addArgument(argument);
  for (const option of spec.options ?? []) command.addOption(option);
  return command;
}

function formatExamples(examples: Example[]): string {
  const width = Math.max(...examples.map(([commandLine]) => commandLine.length));
  const lines = examples.map(([commandLine, does]) => `  ${commandLine.padEnd(width)}  # ${does}`);
  return `\nExamples:\n${lines.join("\n")}`;
}

function usageError(error: CommanderError, command: Command, usageHint?: string): DebfarmError {
  const [, message = "", suggestion] =
    /^(?:error: )?(.*?)(?:\n\((Did you mean .*)\))?$/s.exec(error.message) ?? [];
  const hint = [suggestion, usageHint, `See \`${fullName(command)} --help\`.`].filter(Boolean).join(" ");
  return new DebfarmError("input", { kind: "usage", message, hint });
}

function fullName(command: Command): string {
  return command.parent ? `${fullName(command.parent)} ${command.name()}` : command.name();
}

const CHDIR_ERRORS: Record<string, string> = {
  ENOENT: "it does not exist",
  ENOTDIR: "it is not a folder",
  EACCES: "permission denied",
};

/** Carries out `-C`. Changing directory makes every relative path follow, those in the environment too. */
function enterFolder(folder: string): void {
  try {
    process.chdir(folder);
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw new DebfarmError("input", {
      kind: "usage",
      message: `cannot run in ${folder}: ${CHDIR_ERRORS[code] ?? message}`,
      hint: "Give -C the project's folder; -f names a matrix file.",
    });
  }
}

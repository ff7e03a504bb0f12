import type { CommandSpec } from "../command.js";
import { printLine } from "../print.js";

const engineStopCommand: CommandSpec = {
  name: "stop",
  summary: "stop the private engine",
  description: "Stops the engine that debfarm started for itself, and never another. Its images are kept.",
  examples: [["debfarm engine stop", "the next build starts it again"]],
  async run(): Promise<void> {
    const { cacheFolder, stopPrivateEngine } = await import("../../src/api/machine.js");
    const stopped = await stopPrivateEngine(cacheFolder());
    printLine(stopped ? "Stopped the private engine. Its images are kept." : "No private engine is running.");
  },
};

export const engineCommand: CommandSpec = {
  name: "engine",
  summary: "manage the private engine",
  description: "When no container engine answers, debfarm starts a private one and keeps it for later runs.",
  subcommands: [engineStopCommand],
  examples: engineStopCommand.examples,
};

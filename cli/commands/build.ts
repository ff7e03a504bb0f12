import { Option } from "commander";
import type { CommandSpec } from "../command.js";
import { followRun, type RunFlags, runOptions } from "../follow-run.js";
import { openMatrix } from "../matrix.js";
import { type PlanFlags, planOptions, selectorsArgument } from "../options.js";

export const buildCommand: CommandSpec<PlanFlags & RunFlags> = {
  name: "build",
  summary: "build the matrix, or a part of it",
  description:
    "Builds every selected target whose inputs have changed, each offline in a new container, and puts " +
    "the packages and report.json in the output folder. With no matrix file, a selector that names a " +
    "codename is the target itself.",
  arguments: [selectorsArgument],
  options: [
    ...runOptions,
    new Option("--incremental", "go on in the tree that the last such build left; never for release"),
    new Option("--watch", "build incrementally after each saved change"),
    ...planOptions,
  ],
  examples: [
    ["debfarm build", "every target"],
    ["debfarm build trixie", "one release, all its architectures"],
    ["debfarm build trixie/arm64 bookworm", "selectors add up"],
    ["debfarm build 'debian/*/arm*'", "quote a glob"],
    ["debfarm build -p hello", "one package, and what it needs"],
    ["debfarm build trixie/amd64 --watch", "build again whenever a file is saved"],
    ["debfarm build --quiet", "no logs, but the end of a failed one"],
    ["debfarm build --ui json", "one event a line, for scripts"],
  ],
  run: (invocation) =>
    followRun(invocation, async () => {
      if (!invocation.options.watch) return (await import("../../src/api/run.js")).run;
      const { watch } = await import("../../src/api/watch.js");
      return (_matrix, options) => watch(() => openMatrix(invocation.options.file, invocation.args), options);
    }),
};

import type { CommandSpec } from "../command.js";
import { targetArgument } from "../options.js";
import { printable } from "../views/printable.js";

export const renderCommand: CommandSpec = {
  name: "render",
  summary: "print a target's Dockerfile",
  description: "Prints the Dockerfile that the templates give for one target. Needs no engine.",
  arguments: [targetArgument],
  examples: [["debfarm render trixie/arm64", "see what your template and settings give"]],
  async run({ args: [selector = ""], options: { file } }): Promise<void> {
    const { loadMatrix } = await import("../../src/api/matrix.js");
    const { render } = await import("../../src/api/render.js");
    const dockerfile = await render(await loadMatrix({ file, selectors: [selector] }), selector);
    // A file or a pipe gets the exact text.
    process.stdout.write(process.stdout.isTTY ? printable(dockerfile) : dockerfile);
  },
};

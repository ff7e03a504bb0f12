import { Option } from "commander";
import type { PublishOptions, PublishStep } from "../../src/api/release.js";
import type { CommandSpec } from "../command.js";
import { pathOption, repeatableOption, selectorsArgument } from "../options.js";
import { printLine, printNotice } from "../print.js";
import { prefixLines, printable } from "../views/printable.js";

export const publishCommand: CommandSpec<PublishOptions & { package?: string[] }> = {
  name: "publish",
  summary: "sign the packages; write an apt repository, or upload them",
  description:
    "Signs each .changes, .dsc and .buildinfo in the output folder with your gpg, and with --repo or " +
    "--dput passes the packages on. It refuses to start if a selected build has failed, has failed or " +
    "missed a check, or is out of date.",
  arguments: [selectorsArgument],
  options: [
    new Option("--key <key>", "the gpg key to sign with (default: gpg's)"),
    pathOption("--repo <dir>", "write or update a signed apt repository in this folder"),
    new Option("--url <url>", "where users will find the repository; it is remembered"),
    new Option("--origin <name>", "the repository's name (default: the first source package's)"),
    new Option("--replace-key", "sign the repository with another key than before"),
    new Option("--dput <host>", "upload to a host of dput's configuration"),
    new Option("--source-only", "upload only the source packages"),
    new Option("--dry-run", "say what would happen; sign, write and upload nothing"),
    repeatableOption("-p, --package <name>", "only this source package; may be repeated"),
    pathOption("--out <dir>", "the output folder, if the build was given one"),
  ],
  examples: [
    ["debfarm publish", "only sign"],
    ["debfarm publish --repo ../apt", "for any static host"],
    ["debfarm publish trixie --dput staging --dry-run", "what would be uploaded"],
  ],
  async run({ args: selectors, options: { file, ...flags }, interruptible }): Promise<void> {
    const { matrixForOutput } = await import("../../src/api/status.js");
    const { publish } = await import("../../src/api/release.js");
    await publish(await matrixForOutput({ file, out: flags.out }), {
      ...flags,
      selectors,
      packages: flags.package,
      signal: interruptible(),
      onStep: (step) => printStep(step, flags.dryRun ?? false),
    });
  },
};

function printStep(step: PublishStep, dryRun: boolean): void {
  if (step.type === "warning") {
    printNotice(step.message, "warning");
    return;
  }
  printLine(describe(step, dryRun));
  if (step.type === "uploaded" && step.output)
    process.stdout.write(prefixLines("  | ", printable(step.output)));
}

function describe(step: Exclude<PublishStep, { type: "warning" }>, dryRun: boolean): string {
  switch (step.type) {
    case "key":
      return `key ${step.fingerprint} ${step.user}`;
    case "signed":
      return `${step.already ? "already signed" : dryRun ? "would sign" : "signed"} ${step.path}`;
    case "added": {
      const what = `${step.package} ${step.version} (${step.arch})`;
      if (step.already) return `${step.suite} already has ${what}`;
      return `${dryRun ? "would add" : "added"} ${what} to ${step.suite}`;
    }
    case "repository":
      if (!step.changed) return `nothing new for ${step.folder}`;
      return `${dryRun ? "would update" : "updated"} ${step.folder}; users add ${step.sources.join(" or ")}`;
    case "uploaded":
      return `${dryRun ? "would run" : "ran"} dput ${step.host} ${step.path}`;
  }
}

import { Option } from "commander";
import type { PublishOptions } from "../../src/api/release.js";
import { EXIT_CODES } from "../../src/base/failure.js";
import type { CommandSpec } from "../command.js";
import { pathOption, repeatableOption, selectorsArgument } from "../options.js";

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
  async run({ args: selectors, options: { file, ...flags }, interruptible }): Promise<number> {
    const [{ matrixForOutput }, { publish }, { printStep }] = await Promise.all([
      import("../../src/api/status.js"),
      import("../../src/api/release.js"),
      import("../publish-steps.js"),
    ]);
    await publish(await matrixForOutput({ file, out: flags.out }), {
      ...flags,
      selectors,
      packages: flags.package,
      signal: interruptible(),
      onStep: (step) => printStep(step, flags.dryRun ?? false),
    });
    return EXIT_CODES.ok;
  },
};

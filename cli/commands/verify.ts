import { Option } from "commander";
import type { Aspect } from "../../src/model/verification.js";
import type { CommandSpec } from "../command.js";
import { followRun, type RunFlags, runOptions } from "../follow-run.js";
import { type InputFlags, inputOptions, lockedOption, pathOption, selectorsArgument } from "../options.js";

interface VerifyFlags extends RunFlags, InputFlags {
  locked?: boolean;
  against?: string;
  same?: Aspect[];
}

export const verifyCommand: CommandSpec<VerifyFlags> = {
  name: "verify",
  summary: "build again and compare, to prove that the packages are reproducible",
  description:
    "Builds what the output folder has once more, from scratch, with another clock, number of cores, file " +
    "order and host name, and compares the bytes. A difference names the package and the files in it, and " +
    "leaves diffoscope's report beside the package.",
  arguments: [selectorsArgument],
  options: [
    pathOption("--against <dir>", "compare with the packages in this folder, not with the output folder's"),
    new Option(
      "--same <aspects>",
      "do not vary these: clock, cores, order, hostname; between commas",
    ).argParser((text: string, earlier: string[] = []) => [...earlier, ...text.split(",")]),
    ...runOptions,
    ...inputOptions,
    lockedOption,
  ],
  examples: [
    ["debfarm verify", "all that was built"],
    ["debfarm verify arm64 --foreign qemu", "prove an accelerated build"],
    ["debfarm verify --against downloads", "does this commit build those?"],
    ["debfarm verify --same clock", "does the clock make it differ?"],
  ],
  run: (invocation) => followRun(invocation, async () => (await import("../../src/api/verify.js")).verify),
};

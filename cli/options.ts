import { Argument, InvalidArgumentError, Option } from "commander";
import type { Foreign } from "../src/model/matrix.js";
import type { PlanOptions } from "../src/model/options.js";

const STRATEGIES: Foreign[] = ["auto", "accelerated", "hybrid", "qemu", "cross"];

export const selectorsArgument: Argument = new Argument(
  "[selector...]",
  "a target (debian/trixie/arm64), parts of one (trixie, arm64, trixie/arm64) or a glob; several add up",
);

export const targetArgument: Argument = new Argument(
  "<target>",
  "debian/trixie/arm64, or any selector that matches one target",
);

export const foreignOption: Option = new Option(
  "--foreign <strategy>",
  "how to build for an architecture that the engine cannot run natively",
).choices(STRATEGIES);

export const offlineOption: Option = new Option("--offline", "touch no network; use only what is cached");

export const lockedOption: Option = new Option(
  "--locked",
  "install and fetch exactly what matrix.lock has, or fail",
);

export const onePackageOption: Option = new Option(
  "-p, --package <name>",
  "the source package, where the matrix has several",
);

const packagesOption = repeatableOption(
  "-p, --package <name>",
  "only this source package, and what it needs; may be repeated",
);

export type PlanFlags = Omit<PlanOptions, "selectors" | "packages" | "signal" | "notice"> & {
  package?: string[];
};

export type InputFlags = Pick<PlanFlags, "package" | "foreign" | "offline">;

/** The flags that choose the sources and where their inputs come from, for `lock` and `verify`. */
export const inputOptions: Option[] = [packagesOption, foreignOption, offlineOption];

/** The flags that change which builds run. */
export const planOptions: Option[] = [
  packagesOption,
  new Option("--rebuild", "ignore stored results; keep images and the compiler cache"),
  foreignOption,
  offlineOption,
  lockedOption,
  new Option("--no-checks", "leave out the matrix's checks; publish needs them to have passed"),
  new Option("--swarm <registry/path>", "run each build as a Docker Swarm job, by way of this registry"),
  new Option("--shared-cache <registry/path>", "keep images and results in this OCI registry too"),
  new Option("--shared-cache-read-only", "take from the shared cache, and add nothing"),
  new Option("--no-shared-cache", "ignore the matrix's shared-cache"),
  new Option("--refresh", "check the archives for updates now").conflicts("offline"),
];

/** An unset shell variable gives an empty path, which would silently mean the current folder. */
export function pathOption(flags: string, description: string): Option {
  return new Option(flags, description).argParser((path: string) => {
    if (path === "") throw new InvalidArgumentError("It must be a path.");
    return path;
  });
}

export function repeatableOption(flags: string, description: string): Option {
  return new Option(flags, description).argParser((value: string, earlier: string[] = []) => [
    ...earlier,
    value,
  ]);
}

export function countOption(flags: string, description: string): Option {
  return new Option(flags, description).argParser((text: string) => {
    if (!/^0*[1-9]\d{0,5}$/.test(text))
      throw new InvalidArgumentError("It must be a whole number from 1 to 999999.");
    return Number(text);
  });
}

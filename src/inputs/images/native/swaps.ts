import { DebfarmError } from "../../../base/failure.js";
import type { Reporter } from "../../../base/reporter.js";
import type { Acceleration } from "../../../model/report.js";
import { NOTHING_INSTALLED, type Package } from "../../apt/package.js";
import { ask } from "../../apt/solve.js";
import { distroIndexes } from "../archives.js";
import type { Recipe } from "../recipe.js";
import type { Stack } from "../stack.js";
import { byName, matchNative } from "./match.js";
import type { Swappable } from "./toolchain.js";
import { helpersFor, swappablesIn, TOOLCHAINS } from "./toolchains.js";

/** With one of these preloaded, a native program would miss what the emulated ones see. */
const PRELOADS = [
  "libfaketime",
  "datefudge",
  "libfakechroot",
  "pseudo",
  "libnss-wrapper",
  "libuid-wrapper",
  "libsocket-wrapper",
];

export interface Swaps {
  /** For dockerfiles/native/swap.sh, one a package: HOW PACKAGE NATIVE-PACKAGE PATTERN... */
  lines: string;
  /** Without the programs' names, which only the image knows. */
  acceleration: Acceleration;
}

/** Decides from what is installed in the end: a later layer may have changed a package's version. */
export function planSwaps(recipe: Recipe, stack: Stack, offered: Map<string, Package>): Swaps {
  const installed = byName(stack.installed.packages);
  const unpacked = byName(stack.native);
  const obstacle = obstacleToAll(installed, unpacked);
  return swapsUnless(recipe, stack, (swappable) => {
    const available = matchNative(swappable, installed, offered);
    const match = "reason" in available ? available : matchNative(swappable, installed, unpacked);
    return obstacle ?? ("reason" in match ? match.reason : undefined);
  });
}

/** Swaps every package for which `whyNot` has no reason. */
export function swapsUnless(
  recipe: Recipe,
  stack: Pick<Stack, "installed">,
  whyNot: (swappable: Swappable) => string | undefined,
): Swaps {
  const installed = byName(stack.installed.packages);
  const acceleration: Acceleration = { swapped: [], emulated: [] };
  let lines = "";
  for (const swappable of swappablesIn(stack.installed.packages, recipe)) {
    const name = swappable.package;
    const reason = whyNot(swappable);
    if (reason) {
      acceleration.emulated.push({ package: name, reason });
    } else {
      acceleration.swapped.push({ package: name, version: installed.get(name)?.version ?? "", programs: [] });
      lines += swapLine(swappable);
    }
  }
  const planned = [...acceleration.swapped, ...acceleration.emulated].map((each) => each.package);
  for (const [name, reason] of TOOLCHAINS.flatMap(({ emulated = {} }) => Object.entries(emulated))) {
    if (installed.has(name) && !planned.includes(name)) acceleration.emulated.push({ package: name, reason });
  }
  return { lines, acceleration };
}

export function swapLine({ how, package: name, native, programs }: Swappable): string {
  return `${[how, name, native[0], ...programs].join(" ")}\n`;
}

function obstacleToAll(installed: Map<string, Package>, unpacked: Map<string, Package>): string | undefined {
  const preload = PRELOADS.find((name) => installed.has(name));
  if (preload) return `${preload} is installed, and cannot be preloaded into native programs`;
  // A native chown that missed fakeroot would give wrong owners without a word.
  if (installed.has("libfakeroot") && !unpacked.has("libfakeroot"))
    return "libfakeroot has no matching native build";
  return undefined;
}

/** The native packages that a layer adds to /.native, so that it covers what is now installed. */
export async function nativePackagesFor(
  recipe: Recipe,
  stack: Omit<Stack, "layer">,
  reporter: Reporter,
): Promise<Package[]> {
  const offered = await offeredNatively(recipe, stack, reporter);
  const installed = byName(stack.installed.packages);
  const present = byName(stack.native);
  const matched = [
    ...swappablesIn(stack.installed.packages, recipe).map((each) => matchNative(each, installed, offered)),
    ...helpersFor(stack.installed.packages, recipe).map((name) =>
      matchNative({ package: name, native: [name] }, new Map(), offered),
    ),
  ].flatMap((match) => ("packages" in match ? match.packages : []));
  return [...byName(matched).values()].filter(({ name, version }) => present.get(name)?.version !== version);
}

/** What the release has for the engine's architecture, of the packages that could be swapped. */
export async function offeredNatively(
  recipe: Recipe,
  { installed, indexes: { apt }, distroKey }: Omit<Stack, "layer">,
  reporter: Reporter,
): Promise<Map<string, Package>> {
  if (!recipe.nativeArch) return new Map();
  const from = { apt, key: distroKey, arch: recipe.nativeArch.name };
  const indexes = await distroIndexes(recipe, from, reporter).catch((error: unknown) => {
    // The user did not ask for another distro's archive, and may have no way to it.
    if (!recipe.target.rebuildOf || !(error instanceof DebfarmError)) throw error;
    reporter.log(`debfarm: no program will run natively: ${error.message}\n`);
  });
  if (!indexes) return new Map();
  const names = [
    ...swappablesIn(installed.packages, recipe).flatMap(({ native }) => native),
    ...helpersFor(installed.packages, recipe),
  ];
  const request = { what: "the native programs", args: ["available", ...names] };
  const answer = await ask(indexes, NOTHING_INSTALLED, request, reporter);
  // An archive caught between two uploads costs speed, not the build.
  return byName("solution" in answer ? answer.solution.install : []);
}

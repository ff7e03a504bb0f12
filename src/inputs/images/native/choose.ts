import type { Reporter } from "../../../base/reporter.js";
import { NOTHING_INSTALLED, type Package } from "../../apt/package.js";
import { ask } from "../../apt/solve.js";
import { distroIndexes } from "../archives.js";
import type { Recipe } from "../recipe.js";
import type { Stack } from "../stack.js";
import { byName, matchNative } from "./match.js";
import { swappablesIn } from "./toolchains.js";

/** The native packages that a layer adds to /.native, so that it covers what is now installed. */
export async function nativePackagesFor(
  recipe: Recipe,
  stack: Omit<Stack, "layer">,
  reporter: Reporter,
): Promise<Package[]> {
  const offered = await offeredNatively(recipe, stack, reporter);
  const installed = byName(stack.installed.packages);
  const present = byName(stack.native);
  const matched = swappablesIn(stack.installed.packages, recipe).flatMap((swappable) => {
    const match = matchNative(swappable, installed, offered);
    return "packages" in match ? match.packages : [];
  });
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
  const indexes = await distroIndexes(recipe, from, reporter);
  const names = swappablesIn(installed.packages, recipe).flatMap(({ native }) => native);
  const request = { what: "the native programs", args: ["available", ...names] };
  const answer = await ask(indexes, NOTHING_INSTALLED, request, reporter);
  // An archive caught between two uploads costs speed, not the build.
  return byName("solution" in answer ? answer.solution.install : []);
}

import type { Reporter } from "../../../model/events.js";
import type { Services } from "../../../system/workspace.js";
import { NOTHING_INSTALLED, type Package } from "../../apt/package.js";
import { ask } from "../../apt/solve.js";
import { distroUniverse } from "../base.js";
import type { Recipe, Stack } from "../recipe.js";
import { byName, matchNative } from "./match.js";
import { swappablesIn } from "./table.js";

/** The native packages that a layer adds to /.native, so that it covers what is now installed. */
export async function nativePackagesFor(
  services: Services,
  recipe: Recipe,
  stack: Omit<Stack, "layer">,
  reporter: Reporter,
): Promise<Package[]> {
  const offered = await offeredNatively(services, recipe, stack, reporter);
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
  services: Services,
  recipe: Recipe,
  { installed, universe: { workbench }, distroKey }: Omit<Stack, "layer">,
  reporter: Reporter,
): Promise<Map<string, Package>> {
  if (!recipe.nativeArch) return new Map();
  const from = { workbench, key: distroKey, arch: recipe.nativeArch.name };
  const universe = await distroUniverse(services, recipe, from, reporter);
  const names = swappablesIn(installed.packages, recipe).flatMap(({ native }) => native);
  const request = { what: "the native programs", args: ["available", ...names] };
  const answer = await ask(services, universe, NOTHING_INSTALLED, request, reporter);
  // An archive caught between two uploads costs speed, not the build.
  return byName("solution" in answer ? answer.solution.install : []);
}

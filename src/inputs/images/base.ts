import { NOTHING_INSTALLED } from "../apt/package.js";
import { hostHasApt } from "../apt/runner.js";
import { type AptIndexes, solve } from "../apt/solve.js";
import { distroIndexes, distroKey } from "./archives.js";
import { inspectImage } from "./inspect.js";
import type { Layer } from "./layer.js";
import { packageLayer } from "./package-layer.js";
import type { Recipe } from "./recipe.js";
import { emptyStack, type Stack } from "./stack.js";
import type { ImageStore } from "./store.js";
import { currentApt } from "./tools.js";

export async function bootstrappedBase(
  images: ImageStore,
  recipe: Recipe,
  instructions: string,
): Promise<Stack> {
  const reporter = recipe.reporter("base");
  const apt = await currentApt(images, recipe.reporter);
  const key = await distroKey(apt, recipe, undefined, reporter);
  const indexesOf = (arch: string): Promise<AptIndexes> =>
    distroIndexes(recipe, { apt, key, arch }, reporter);
  const [indexes] = await Promise.all([
    indexesOf(recipe.rootArch.name),
    !recipe.target.rebuildOf && recipe.nativeArch && indexesOf(recipe.nativeArch.name),
  ]);
  const request = { what: "the essential packages", args: ["essential"] };
  const solution = await solve(indexes, NOTHING_INSTALLED, request, reporter);
  return packageLayer(recipe, emptyStack(indexes, key), {
    name: "base",
    instructions,
    solutions: [solution],
  });
}

/** A base that was pulled, or made by the user's own template. */
export async function givenBase(
  images: ImageStore,
  recipe: Recipe,
  layer: Layer & { id: string },
  base: Stack["base"],
): Promise<Stack> {
  const reporter = recipe.reporter("base");
  const { installed, keyring } = await inspectImage(images, recipe, layer, reporter);
  const key = await distroKey(images.apt(), recipe, keyring, reporter);
  const apt =
    hostHasApt() || recipe.target.release.hasOldApt
      ? await currentApt(images, recipe.reporter)
      : images.apt({ arch: recipe.rootArch, layer: async () => layer });
  const indexes = await distroIndexes(recipe, { apt, key, arch: recipe.rootArch.name }, reporter);
  return {
    ...emptyStack(indexes, key),
    layer,
    installed,
    base,
    opaqueImages: [layer.identity ?? layer.id],
    needsUpgrade: true,
  };
}

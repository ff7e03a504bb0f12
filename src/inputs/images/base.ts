import { DebfarmError } from "../../base/failure.js";
import type { Reporter } from "../../model/events.js";
import type { Services } from "../../system/workspace.js";
import { currentIndex } from "../apt/indexes.js";
import { type Key, keyOf, loadKey } from "../apt/key.js";
import { NOTHING_INSTALLED } from "../apt/package.js";
import { hostHasApt, type Workbench } from "../apt/runner.js";
import { solve, type Universe } from "../apt/solve.js";
import { keyAtHand } from "./base-method.js";
import { inspectImage } from "./inspect.js";
import { ensureImage, type Layer } from "./layer.js";
import { packageLayer } from "./package-layer.js";
import type { Recipe, Stack } from "./recipe.js";

/** The distro's own archives for one architecture. */
export async function distroUniverse(
  services: Services,
  { target, nativeArch }: Recipe,
  from: { workbench: Workbench; key: Key; arch: string },
  reporter: Reporter,
): Promise<Universe> {
  const { workbench, key, arch } = from;
  // Native programs are of use only in the target's versions, so a pocket that it lacks is left out for them too.
  const suites = (target.archives[target.arch] ?? []).map(({ suite }) => suite);
  const archives = (target.archives[arch] ?? []).filter(
    ({ suite }) => arch !== nativeArch?.name || suites.includes(suite),
  );
  const index = await currentIndex(services, workbench, { archives, arch, key }, reporter);
  return { workbench, arch, indexes: [index], local: [] };
}

export async function bootstrappedBase(
  services: Services,
  recipe: Recipe,
  instructions: string,
): Promise<Stack> {
  const reporter = recipe.reporter("base");
  const key = await distroKey(services, recipe, undefined, reporter);
  const universeOf = (arch: string): Promise<Universe> =>
    distroUniverse(services, recipe, { workbench: "host", key, arch }, reporter);
  const [universe] = await Promise.all([
    universeOf(recipe.rootArch.name),
    recipe.nativeArch && universeOf(recipe.nativeArch.name),
  ]);
  const request = { what: "the essential packages", args: ["essential"] };
  const solution = await solve(services, universe, NOTHING_INSTALLED, request, reporter);
  const empty = {
    installed: NOTHING_INSTALLED,
    universe,
    distroKey: key,
    native: [],
    base: { method: "bootstrap" as const },
    opaqueImages: [],
    needsUpgrade: false,
  };
  return packageLayer(services, recipe, empty, { name: "base", instructions, solutions: [solution] });
}

/** A base that was pulled, or made by the user's own template. */
export async function givenBase(
  services: Services,
  recipe: Recipe,
  layer: Layer & { id: string },
  base: Stack["base"],
): Promise<Stack> {
  const reporter = recipe.reporter("base");
  const { installed, keyring } = await inspectImage(services, recipe, layer, reporter);
  const key = await distroKey(services, recipe, keyring, reporter);
  const image = async (shared: Reporter): Promise<string> =>
    (await ensureImage(services, layer, () => shared)).id;
  const workbench = hostHasApt() ? "host" : { arch: recipe.rootArch, image };
  const universe = await distroUniverse(
    services,
    recipe,
    { workbench, key, arch: recipe.rootArch.name },
    reporter,
  );
  return {
    layer,
    installed,
    universe,
    distroKey: key,
    native: [],
    base,
    opaqueImages: [layer.id],
    needsUpgrade: true,
  };
}

/** An image's own keyring wins over this machine's, which may be older than the release. */
export async function distroKey(
  services: Services,
  { target }: Recipe,
  ofImage: Buffer | undefined,
  reporter: Reporter,
): Promise<Key> {
  const { keyring } = target.release;
  if (ofImage && "path" in keyring) return keyOf(`the base image's ${keyring.path}`, ofImage);
  const source = keyAtHand(target);
  if (source) return loadKey(services, source, reporter);
  throw new DebfarmError("input", {
    kind: "no-keyring",
    message: `neither the base image nor this machine has the keyring of ${target.release.distro}`,
    hint: `Check that the image is one of ${target.release.distro} ${target.release.codename}.`,
    place: target.place,
  });
}

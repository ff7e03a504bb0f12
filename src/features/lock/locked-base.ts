// With `base: auto` the machine decides where the base comes from. Under a lock, the lock does.

import { DebfarmError } from "../../base/failure.js";
import { type AptRunner, hostHasApt } from "../../inputs/apt/runner.js";
import { sectionsOf } from "../../inputs/images/environment.js";
import type { Layer } from "../../inputs/images/layer.js";
import { ownLayer } from "../../inputs/images/own-steps.js";
import { pulledLayer } from "../../inputs/images/pull.js";
import type { Recipe } from "../../inputs/images/recipe.js";
import type { ImageStore } from "../../inputs/images/store.js";
import { lockedBuild } from "./mismatch.js";
import type { Pin } from "./schema.js";

/** The image to pull, or undefined to bootstrap the base. */
export function lockedImage(pin: Pin): string | undefined {
  const { settings, release } = pin.target;
  if (settings.base === "bootstrap") return undefined;
  const wasPulled = lockedBuild(pin).sections[0]?.digest !== undefined;
  return settings.image ?? (wasPulled || settings.base === "pull" ? release.image : undefined);
}

/** Where .debs are unpacked and read. A machine without dpkg borrows that of an image. */
export function aptFor(images: ImageStore, recipe: Recipe, pin: Pin, image?: string): AptRunner {
  if (hostHasApt()) return images.apt();
  const lender = async (): Promise<Layer> => {
    const { base } = sectionsOf(recipe, image);
    if (base.kind === "own")
      return ownLayer(images, recipe, { phase: "base", preamble: "", text: base.text });
    if (image) return pulledLayer(images, recipe, image, lockedBuild(pin).sections[0]?.digest);
    const { image: official, distro, codename } = recipe.target.release;
    if (official) return pulledLayer(images, recipe, official);
    throw new DebfarmError("machine", {
      kind: "no-base",
      message: `the lock has a bootstrapped base of ${distro} ${codename}, which takes apt and dpkg on this machine`,
      hint: "Build on Debian or a descendant, or name a base in `image` and run `debfarm lock`.",
    });
  };
  const layer = (): Promise<Layer> => images.policy.onMiss("its .deb files have yet to be read", lender);
  return images.apt({ arch: recipe.rootArch, layer });
}

// With `base: auto` the machine decides where the base comes from. Under a lock, the lock does.

import { DebfarmError } from "../../base/failure.js";
import { hostHasApt, type Workbench } from "../../inputs/apt/runner.js";
import { sectionsOf } from "../../inputs/images/environment.js";
import { ensureImage, type Layer } from "../../inputs/images/layer.js";
import { ownLayer } from "../../inputs/images/own-steps.js";
import { pulledLayer } from "../../inputs/images/pull.js";
import { ImageNotMade, type Recipe } from "../../inputs/images/recipe.js";
import type { Services } from "../../system/workspace.js";
import { type LockedJob, lockedBuild } from "./mismatch.js";

/** The image to pull, or undefined to bootstrap the base. */
export function lockedImage(job: LockedJob): string | undefined {
  const { settings, release } = job.target;
  if (settings.base === "bootstrap") return undefined;
  const wasPulled = lockedBuild(job).sections[0]?.digest !== undefined;
  return settings.image ?? (wasPulled || settings.base === "pull" ? release.image : undefined);
}

/** Where .debs are unpacked and read. A machine without dpkg borrows that of an image. */
export function workbenchFor(services: Services, recipe: Recipe, job: LockedJob, image?: string): Workbench {
  if (hostHasApt()) return "host";
  const lender = async (): Promise<Layer> => {
    const { base } = sectionsOf(recipe, image);
    if (base.kind === "own")
      return ownLayer(services, recipe, { phase: "base", preamble: "", text: base.text });
    if (image) return pulledLayer(services, recipe, image, lockedBuild(job).sections[0]?.digest);
    const { image: official, distro, codename } = recipe.target.release;
    if (official) return pulledLayer(services, recipe, official);
    throw new DebfarmError("machine", {
      kind: "no-base",
      message: `the lock has a bootstrapped base of ${distro} ${codename}, which takes apt and dpkg on this machine`,
      hint: "Build on Debian or a descendant, or name a base in `image` and run `debfarm lock`.",
    });
  };
  return {
    arch: recipe.rootArch,
    async image(reporter): Promise<string> {
      if (!recipe.mayMakeImages) throw new ImageNotMade("its .deb files have yet to be read");
      return (await ensureImage(services, await lender(), () => reporter)).id;
    },
  };
}

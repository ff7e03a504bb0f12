import type { Phase, Reporter } from "../../model/events.js";
import { markImageUsed } from "../../system/cache/prune.js";
import type { Image } from "../../system/engine/interface.js";
import type { Services } from "../../system/workspace.js";
import type { Layer } from "./layer.js";

export interface NearestImage {
  found?: Image;
  /** It came from the shared cache, or stands on an image that did. */
  isBorrowed: boolean;
  /** The layers above it, from the bottom up. */
  missing: Layer[];
}

/** A layer's image, if the engine has it. */
export async function findLayer(services: Services, layer: Layer): Promise<Image | undefined> {
  return (await findOwn(services, layer)) ?? findBorrowed(services, layer);
}

/** The highest image of a chain that the engine has, or can pull from the shared cache. */
export async function nearestImage(
  services: Services,
  top: Layer,
  reporterFor: (phase: Phase) => Reporter,
): Promise<NearestImage> {
  const missing: Layer[] = [];
  for (let layer: Layer | undefined = top; layer; layer = layer.parent) {
    const own = await findOwn(services, layer);
    const found =
      own ??
      (await findBorrowed(services, layer)) ??
      (layer.id
        ? undefined
        : await services.sharedCache?.images.take(services, layer, reporterFor(layer.phase)));
    if (found) return { found, isBorrowed: !own, missing };
    missing.unshift(layer);
  }
  return { isBorrowed: false, missing };
}

async function findOwn({ machine }: Services, { id, tag }: Layer): Promise<Image | undefined> {
  return (await machine.engine()).findImage(id ?? tag);
}

async function findBorrowed(
  { cache, machine, sharedCache }: Services,
  { id, tag }: Layer,
): Promise<Image | undefined> {
  if (!sharedCache || id) return undefined;
  const borrowedTag = sharedCache.images.borrowedTag(tag);
  const image = await (await machine.engine()).findImage(borrowedTag);
  if (image) markImageUsed(cache, borrowedTag);
  return image;
}

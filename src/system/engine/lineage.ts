import type { Host } from "./host.js";
import { inspectImage } from "./images/store.js";
import type { Image } from "./interface.js";

/**
 * Only the classic builder records an image's parent; BuildKit, a pull and a load do not. Without it, the
 * layers that images share would count once for each. So the parent is the image with most of its layers.
 */
export async function withParents(host: Host, images: Image[]): Promise<Image[]> {
  const layersOf = async ({ id }: Image): Promise<string[]> =>
    (await inspectImage(host, id))?.RootFS?.Layers ?? [];
  const stacks = await Promise.all(images.map(layersOf));
  const byLayers = new Map(images.map(({ id }, index) => [stacks[index]?.join(), id]));
  return images.map((image, index) => {
    const layers = stacks[index] ?? [];
    let { parent } = image;
    for (let count = layers.length - 1; count > 0 && !parent; count--)
      parent = byLayers.get(layers.slice(0, count).join());
    return { ...image, parent };
  });
}

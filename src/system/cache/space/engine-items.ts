import type { Engine, Image } from "../../engine/interface.js";
import type { Item } from "./evict.js";
import { forgetUse, imageRecord, lastUse, recordUse, volumeRecord } from "./usage.js";

const OUR_TAGS = "debfarm/";

/** Our images and volumes. `remember` notes the images' ids, by which they are known once a tag moves on. */
export async function engineItems(
  cache: string,
  engine: Engine,
  { remember }: { remember: boolean },
): Promise<Item[]> {
  const [images, volumes] = await Promise.all([engine.listImages(), engine.listVolumes()]);
  const sizes = new Map(images.map(({ id, sizeBytes }) => [id, sizeBytes]));
  const imageItems = images.map((image) =>
    imageItem(cache, engine, image, sizes.get(image.parent ?? "") ?? 0),
  );
  // An untagged image's time comes from this very record. Writing it again could round it, which looks like a use.
  const tagged = imageItems.filter((_, index) => images[index]?.tags.length);
  if (remember)
    for (const { id, usedAt } of tagged) if (usedAt !== undefined) recordUse(cache, imageRecord(id), usedAt);
  return [...imageItems, ...volumes.map(({ name, sizeBytes }) => volumeItem(cache, engine, name, sizeBytes))];
}

function imageItem(cache: string, engine: Engine, image: Image, parentBytes: number): Item {
  const references =
    image.tags.length > 0 ? image.tags.filter((tag) => tag.startsWith(OUR_TAGS)) : [image.id];
  const uses = new Map(references.map((reference) => [reference, lastUse(cache, imageRecord(reference))]));
  const times = [...uses.values()].filter((time) => time !== undefined);
  // Where two caches have tagged one image, each removes only its own tags.
  const removable = references.filter((reference) => times.length === 0 || uses.get(reference) !== undefined);
  // An image stays for as long as it has another tag, such as the name it was pulled by.
  const stays = removable.length < image.tags.length;
  return {
    id: image.id,
    kind: "images",
    // An image's size includes its parent's.
    bytes: stays ? 0 : Math.max(0, image.sizeBytes - parentBytes),
    usedAt: times.length > 0 ? Math.max(...times) : undefined,
    parent: image.parent,
    async remove(): Promise<boolean> {
      for (const reference of removable) {
        const record = imageRecord(reference);
        if (lastUse(cache, record) !== uses.get(reference) || !(await engine.removeImage(reference)))
          return false;
        forgetUse(cache, record);
      }
      forgetUse(cache, imageRecord(image.id));
      return true;
    },
  };
}

function volumeItem(cache: string, engine: Engine, name: string, bytes: number): Item {
  const record = volumeRecord(name);
  const usedAt = lastUse(cache, record);
  return {
    id: record,
    kind: "volumes",
    bytes,
    usedAt,
    async remove(): Promise<boolean> {
      if (lastUse(cache, record) !== usedAt || !(await engine.removeVolume(name))) return false;
      forgetUse(cache, record);
      return true;
    },
  };
}

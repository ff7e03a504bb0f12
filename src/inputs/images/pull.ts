import { DebfarmError } from "../../base/failure.js";
import { digestOf } from "../../base/hash.js";
import type { Reporter } from "../../base/reporter.js";
import { cachePath, markUsed, readJson, writeJson } from "../../system/cache/cache.js";
import { markImageUsed } from "../../system/cache/prune.js";
import type { Image } from "../../system/engine/interface.js";
import { IMPORT_LOCK_HINT } from "../../system/net/faults.js";
import { type Layer, type NamedRelease, tagFor } from "./layer.js";
import type { Recipe } from "./recipe.js";
import type { ImageStore } from "./store.js";

/** What a reference stood for when the registry was last asked. */
interface Pulled {
  checkedAt: number;
  id: string;
  identity?: string;
  digest: string;
}

/** Like an index, the reference is looked up again when it is no longer fresh, unless `pinned` gives its digest. */
export async function pulledLayer(
  images: ImageStore,
  recipe: NamedRelease & Pick<Recipe, "rootArch" | "reporter">,
  reference: string,
  pinned?: string,
): Promise<Layer & { id: string; digest: string }> {
  const arch = recipe.rootArch;
  const tag = tagFor("pulled", recipe, arch, reference);
  const record = recordOf(images, tag, pinned);
  const pull = async (what: string, reporter: Reporter): Promise<Image> => {
    if (images.policy.offline) {
      const hint = pinned ? IMPORT_LOCK_HINT : "Run once without --offline.";
      throw new DebfarmError("build", {
        kind: "offline",
        message: `the image ${reference} has not been pulled`,
        hint,
      });
    }
    return images.policy.onMiss(`${reference} has to be pulled`, async () => {
      reporter.log(`debfarm: pulling ${what}\n`);
      markImageUsed(images.workspace.cache, tag);
      return (await images.engine.connect()).pull(what, arch, tag, reporter);
    });
  };

  const { id, identity, digest } = await images.engine.work.once(
    `pull ${record}`,
    recipe.reporter("base"),
    async (reporter) => {
      markUsed(record);
      const stored = await readJson<Pulled>(record);
      if (stored && (pinned || stored.checkedAt >= images.policy.downloadsSince)) return stored;
      const image = await pull(pinned ? byDigest(reference, pinned) : reference, reporter);
      const pulled = {
        checkedAt: Date.now(),
        id: image.id,
        identity: image.identity,
        digest: image.digest ?? reference,
      };
      await writeJson(record, pulled);
      await rememberDigest(images, tag, pulled);
      return pulled;
    },
  );
  return {
    phase: "base",
    tag,
    id,
    identity,
    digest,
    downloads: [],
    make: (_, reporter) => pull(digest, reporter),
  };
}

/** Lets a locked build find an image that the engine has, with no word to its registry. */
export async function rememberDigest(
  images: ImageStore,
  tag: string,
  { id, identity, digest }: Omit<Pulled, "checkedAt">,
): Promise<void> {
  const [, pinned] = digest.split("@");
  if (pinned) await writeJson(recordOf(images, tag, pinned), { checkedAt: Date.now(), id, identity, digest });
}

function recordOf({ workspace, engine }: ImageStore, tag: string, pinned?: string): string {
  const name = digestOf([tag, engine.identity, ...(pinned ? [pinned] : [])]);
  return cachePath(workspace.cache, "indexes", `${name}.json`);
}

function byDigest(reference: string, digest: string): string {
  return `${reference.replace(/@.*/, "").replace(/:[^:/]+$/, "")}@${digest}`;
}

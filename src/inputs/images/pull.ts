import { DebfarmError } from "../../base/failure.js";
import { digestOf } from "../../base/hash.js";
import type { Reporter } from "../../model/events.js";
import { cachePath, markUsed } from "../../system/cache/cache.js";
import { readJson, writeJson } from "../../system/cache/json-file.js";
import { markImageUsed } from "../../system/cache/prune.js";
import type { Image } from "../../system/engine/interface.js";
import { IMPORT_LOCK_HINT } from "../../system/net/faults.js";
import type { Services } from "../../system/workspace.js";
import { type Layer, tagFor } from "./layer.js";
import { ImageNotMade, type Recipe } from "./recipe.js";

/** What a reference stood for when the registry was last asked. */
interface Pulled {
  checkedAt: number;
  id: string;
  digest: string;
}

/** Like an index, the reference is looked up again when it is no longer fresh, unless `pinned` gives its digest. */
export async function pulledLayer(
  services: Services,
  recipe: Recipe,
  reference: string,
  pinned?: string,
): Promise<Layer & { id: string; digest: string }> {
  const arch = recipe.rootArch;
  const tag = tagFor("pulled", recipe, arch, reference);
  const record = recordOf(services, tag, pinned);
  const pull = async (what: string, reporter: Reporter): Promise<Image> => {
    if (services.offline) {
      const hint = pinned ? IMPORT_LOCK_HINT : "Run once without --offline.";
      throw new DebfarmError("build", {
        kind: "offline",
        message: `the image ${reference} has not been pulled`,
        hint,
      });
    }
    if (!recipe.mayMakeImages) throw new ImageNotMade(`${reference} has to be pulled`);
    reporter.log(`debfarm: pulling ${what}\n`);
    markImageUsed(services.cache, tag);
    return (await services.machine.engine()).pull(what, arch, tag, reporter);
  };

  const { id, digest } = await services.work.once(
    `pull ${record}`,
    recipe.reporter("base"),
    async (reporter) => {
      markUsed(record);
      const stored = await readJson<Pulled>(record);
      const isFresh =
        stored &&
        (pinned || services.offline || !recipe.mayMakeImages || stored.checkedAt >= services.freshSince);
      if (isFresh) return stored;
      const image = await pull(pinned ? byDigest(reference, pinned) : reference, reporter);
      const pulled = { checkedAt: Date.now(), id: image.id, digest: image.digest ?? reference };
      await writeJson(record, pulled);
      await rememberDigest(services, tag, pulled);
      return pulled;
    },
  );
  return { phase: "base", tag, id, digest, downloads: [], make: (_, reporter) => pull(digest, reporter) };
}

/** Lets a locked build find an image that the engine has, with no word to its registry. */
export async function rememberDigest(
  services: Services,
  tag: string,
  { id, digest }: Pick<Pulled, "id" | "digest">,
): Promise<void> {
  const [, pinned] = digest.split("@");
  if (pinned) await writeJson(recordOf(services, tag, pinned), { checkedAt: Date.now(), id, digest });
}

function recordOf({ cache, machine }: Services, tag: string, pinned?: string): string {
  return cachePath(
    cache,
    "indexes",
    `${digestOf([tag, machine.identity, ...(pinned ? [pinned] : [])])}.json`,
  );
}

function byDigest(reference: string, digest: string): string {
  return `${reference.replace(/@.*/, "").replace(/:[^:/]+$/, "")}@${digest}`;
}

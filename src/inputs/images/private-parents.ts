// A builder gets no credentials from us, as it would hand them to any host that a Dockerfile names.

import type { Reporter } from "../../base/reporter.js";
import { markImageUsed } from "../../system/cache/prune.js";
import { registryAuth, registryOf } from "../../system/engine/images/credentials.js";
import { isOurImage } from "../../system/engine/images/store.js";
import { tagFor } from "./layer.js";
import type { Recipe } from "./recipe.js";
import type { ImageStore } from "./store.js";

/** Not those that have a platform or a variable, whose meaning only the builder knows. */
const FROM = /^([ \t]*FROM[ \t]+)(\w[^\s$]*)(?=\s|$)/gim;
const STAGE = /^[ \t]*FROM[ \t].*[ \t]AS[ \t]+(\S+)/gim;

/** Pulls the parents from registries that the user has logged in to, and names them by their ids. */
export async function withPrivateParents(
  images: ImageStore,
  recipe: Recipe,
  dockerfile: string,
  reporter: Reporter,
): Promise<string> {
  const engine = await images.engine.connect();
  const stages = ["scratch", ...[...dockerfile.matchAll(STAGE)].map(([, name = ""]) => name.toLowerCase())];
  const ids = new Map<string, string>();
  for (const [, , name = ""] of dockerfile.matchAll(FROM)) {
    if (stages.includes(name.toLowerCase()) || isOurImage(name) || ids.has(name)) continue;
    if (!(await registryAuth(registryOf(name), process.env, reporter.signal))) continue;
    const tag = tagFor("pulled", recipe, recipe.rootArch, name);
    // An image that was made on this engine has no digest, and is in no registry.
    const local = await engine.findImage(name);
    if (local && !local.digest) continue;
    markImageUsed(images.workspace.cache, tag);
    ids.set(name, (await engine.pull(name, recipe.rootArch, tag, reporter)).id);
  }
  return dockerfile.replace(FROM, (_line, start: string, name: string) => start + (ids.get(name) ?? name));
}

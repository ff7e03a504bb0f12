// Installs added dependencies on the image of a job's last incremental build. The order of installing can show in
// an image, so an ordinary build never does this.

import { DebfarmError } from "../../base/failure.js";
import type { Installed, Package } from "../../inputs/apt/package.js";
import { withDependencies } from "../../inputs/images/deps.js";
import { type Environment, resolveEnvironment } from "../../inputs/images/environment.js";
import type { Layer } from "../../inputs/images/layer.js";
import type { Recipe } from "../../inputs/images/recipe.js";
import type { Stack } from "../../inputs/images/stack.js";
import type { ImageStore } from "../../inputs/images/store.js";
import type { BuildName } from "../../model/result.js";
import { cachePath, markUsed, readJson, writeJson } from "../../system/cache/cache.js";
import { projectKey } from "../../system/cache/history.js";

const FORMAT = 1;
/** An engine bears about 120 layers, and each addition takes three. */
const MOST_ADDITIONS = 12;

interface LastImage {
  format: typeof FORMAT;
  /** The tags of the image below the dependencies, and of the one that an ordinary build would have made. */
  below: string;
  ordinary: string;
  /** The images of the dependencies, from the bottom up. */
  tags: string[];
  installed: Installed;
  native: Package[];
}

export function onLastImage(images: ImageStore, recipe: Recipe, name: BuildName): Promise<Environment> {
  const file = cachePath(images.workspace.cache, "history", `${projectKey(name)}.image.json`);
  return resolveEnvironment(images, recipe, async (_recipe, below, instructions) => {
    markUsed(file);
    const [ordinary, stored] = await Promise.all([
      withDependencies(recipe, below, instructions),
      readJson<LastImage>(file),
    ]);
    const last = stored?.format === FORMAT && stored.below === below.layer.tag ? stored : undefined;
    const kept = last && stackOf(last, below);
    const isThere = kept && (await images.find(kept.layer)) !== undefined;
    if (isThere && last?.ordinary === ordinary.layer.tag) return kept;

    let chosen = ordinary;
    if (isThere && last && isWorthAddingTo(last, ordinary) && !(await images.find(ordinary.layer))) {
      const added = await withDependencies(recipe, kept, instructions);
      if (added.installed.digest === ordinary.installed.digest) chosen = added;
    }
    const tags: string[] = [];
    for (let layer = chosen.layer; layer.parent && layer !== below.layer; layer = layer.parent)
      tags.unshift(layer.tag);
    const { installed, native } = chosen;
    const record: LastImage = {
      format: FORMAT,
      below: below.layer.tag,
      ordinary: ordinary.layer.tag,
      tags,
      installed,
      native,
    };
    await writeJson(file, record);
    return chosen;
  });
}

/** Only where nothing has to be removed or replaced. */
function isWorthAddingTo({ tags, installed }: LastImage, ordinary: Stack): boolean {
  const identity = ({ name, version, arch, deb }: Package): string =>
    [name, version, arch, deb?.sha256].join(" ");
  const wanted = new Set(ordinary.installed.packages.map(identity));
  return tags.length < MOST_ADDITIONS && installed.packages.every((each) => wanted.has(identity(each)));
}

function stackOf({ tags, installed, native }: LastImage, below: Stack): Stack {
  const make = (): Promise<never> =>
    Promise.reject(
      new DebfarmError("machine", {
        kind: "image-build",
        message: "the image of the last incremental build was removed during this one",
        hint: "Build again.",
      }),
    );
  const layer = tags.reduce(
    (parent, tag): Layer => ({ phase: "deps", tag, parent, downloads: [], make }),
    below.layer,
  );
  return { ...below, layer, installed, native, needsUpgrade: false };
}

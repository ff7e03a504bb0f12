// The instructions of a user's template that stand between our partials.

import { dirname } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { digestOf, sha256OfFile } from "../../base/hash.js";
import type { Phase } from "../../base/reporter.js";
import type { TarEntry } from "../../base/tar.js";
import type { Image } from "../../system/engine/interface.js";
import { APT_FILES, type AptSources, aptSources } from "./apt-sources.js";
import { copiedFiles } from "./copied-files.js";
import { inspectImage } from "./inspect.js";
import { dockerfileLayer, type Layer } from "./layer.js";
import { withPrivateParents } from "./private-parents.js";
import type { Recipe } from "./recipe.js";
import type { Stack } from "./stack.js";
import type { ImageStore } from "./store.js";

export interface OwnSteps {
  phase: Phase;
  /** Earlier stages and ARGs: what the template has before `{{> base}}`. */
  preamble: string;
  text: string;
}

/** What such steps install cannot be known beforehand, so the image is made now and looked into. */
export async function withOwnSteps(
  images: ImageStore,
  recipe: Recipe,
  below: Stack,
  steps: OwnSteps,
): Promise<Stack> {
  const apt = await aptSources(recipe, below, steps.phase);
  const text = `${apt ? `COPY ${APT_FILES}/ /etc/apt/\n` : ""}${steps.text}`;
  const layer = await ownLayer(images, recipe, { ...steps, text }, below.layer, apt);
  const found = (await inspectImage(images, recipe, layer, recipe.reporter(steps.phase))).installed;
  return {
    ...below,
    layer,
    installed: found,
    opaqueImages: [...below.opaqueImages, layer.id],
    needsUpgrade: true,
  };
}

export async function ownLayer(
  images: ImageStore,
  recipe: Recipe,
  { phase, preamble, text }: OwnSteps,
  parent?: Layer,
  apt?: AptSources,
): Promise<Layer & { id: string }> {
  const template = recipe.target.settings.dockerfile ?? "";
  const entries = await copiedFiles(preamble + text, dirname(template), template);
  const copied = await digestOfEntries(entries);
  const layer = dockerfileLayer(recipe, {
    name: "template",
    phase,
    parent,
    preamble,
    instructions: text,
    inputs: apt ? [copied, apt.inputs] : copied,
    online: true,
    withParents: (dockerfile, reporter) => withPrivateParents(images, recipe, dockerfile, reporter),
    context: async () => {
      // The images below may have taken minutes, and the tag must not stand for other files.
      if ((await digestOfEntries(entries)) === copied) return [...((await apt?.entries()) ?? []), ...entries];
      const message = `a file that ${template} copies changed during the run`;
      throw new DebfarmError("build", { kind: "source-changed", message, hint: "Build again." });
    },
  });
  const make = async (): Promise<Image> => {
    if (!images.policy.offline) return images.ensure(layer, recipe.reporter);
    throw new DebfarmError("build", {
      kind: "offline",
      message: `the steps of ${template} have not run yet, and may need the network`,
      hint: "Run once without --offline.",
    });
  };
  const { id } =
    (await images.find(layer)) ?? (await images.policy.onMiss(`the steps of ${template} have to run`, make));
  return { ...layer, id };
}

async function digestOfEntries(entries: TarEntry[]): Promise<string> {
  const described: unknown[] = [];
  for (const entry of entries)
    described.push("file" in entry ? { ...entry, file: await sha256OfFile(entry.file) } : entry);
  return digestOf(described);
}

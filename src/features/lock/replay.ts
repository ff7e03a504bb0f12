// The images of a locked build. apt has no say in them, so no index, key or date matters.

import type { Phase } from "../../base/reporter.js";
import type { Key } from "../../inputs/apt/key.js";
import { installedOf, NOTHING_INSTALLED } from "../../inputs/apt/package.js";
import { type Environment, sectionsOf } from "../../inputs/images/environment.js";
import { finishLayer } from "../../inputs/images/finish.js";
import { inspectImage } from "../../inputs/images/inspect.js";
import { builtPackages, givenPackages } from "../../inputs/images/loose-packages.js";
import { type Swaps, swapsUnless } from "../../inputs/images/native/swaps.js";
import { ownLayer, withOwnSteps } from "../../inputs/images/own-steps.js";
import { packageLayer } from "../../inputs/images/package-layer.js";
import { pulledLayer } from "../../inputs/images/pull.js";
import type { Recipe } from "../../inputs/images/recipe.js";
import type { Stack } from "../../inputs/images/stack.js";
import type { ImageStore } from "../../inputs/images/store.js";
import type { Section } from "../../inputs/images/template.js";
import { additionOf, type Replay } from "./additions.js";
import { askedBy } from "./asked.js";
import { builtMisfits } from "./built.js";
import { foundBetween } from "./installations.js";
import { aptFor, lockedImage } from "./locked-base.js";
import { lockedBuild, mismatch, requireSame } from "./mismatch.js";
import type { LockedSection, Pin } from "./schema.js";

type EmptyStack = Omit<Stack, "layer">;

const NO_KEY: Key = { name: "a locked build's key", bytes: Buffer.alloc(0), digest: "" };

export async function lockedEnvironment(images: ImageStore, recipe: Recipe, pin: Pin): Promise<Environment> {
  const { asked, sections: locked } = lockedBuild(pin);
  const image = lockedImage(pin);
  const { preamble, base, rest } = sectionsOf(recipe, image);
  const apt = aptFor(images, recipe, pin, image);
  const arch = recipe.rootArch.name;
  const reporter = recipe.reporter("base");
  const given = await givenPackages(recipe, apt, reporter);
  const kinds = [base, ...rest].map(({ kind }) => kind);
  requireSame(pin, asked, await askedBy(recipe, { image, sections: kinds, given }));
  const built = await builtPackages(recipe, { apt, arch, local: given }, reporter);

  const replay: Replay = { recipe, pin, given, built };
  const empty: EmptyStack = {
    installed: NOTHING_INSTALLED,
    indexes: { apt, arch, lists: [], local: [] },
    distroKey: NO_KEY,
    native: [],
    base: { method: "bootstrap" },
    opaqueImages: [],
    needsUpgrade: false,
  };
  const sectionAt = (place: number): LockedSection => {
    const section = locked[place];
    if (section && section.section === kinds[place]) return section;
    throw mismatch(pin, ["its sections are not those of the template"]);
  };
  let stack = await baseOf(images, replay, empty, { ...base, image }, sectionAt(0));
  const history = [{ kind: base.kind, stack }];
  let phase: Phase = "base";
  for (const { kind, text } of rest) {
    const section = sectionAt(history.length);
    if (kind === "own") {
      const next = await withOwnSteps(images, recipe, stack, { phase, preamble, text });
      stack = requireFound(pin, section, stack, next);
    } else {
      phase = kind;
      stack = await packageLayer(recipe, stack, additionOf(replay, kind, text, section));
      const misfits = kind === "deps" ? builtMisfits(built, stack.installed, arch) : [];
      if (misfits.length > 0) throw mismatch(pin, misfits);
    }
    history.push({ kind, stack });
  }
  const { layer, ...finish } = await finishLayer(recipe, stack, swapsOf(replay, stack));
  return { ...stack, image: layer, ...finish, recipe, history };
}

async function baseOf(
  images: ImageStore,
  replay: Replay,
  empty: EmptyStack,
  { kind, text, image }: Section & { image?: string },
  section: LockedSection,
): Promise<Stack> {
  const { recipe, pin } = replay;
  if (kind === "own") {
    const layer = await ownLayer(images, recipe, { phase: "base", preamble: "", text });
    const { installed } = await inspectImage(images, recipe, layer, recipe.reporter("base"));
    const base = { method: "template" as const };
    return requireFound(pin, section, empty, { ...empty, layer, installed, base, opaqueImages: [layer.id] });
  }
  if (!image) return packageLayer(recipe, empty, additionOf(replay, "base", text, section));
  if (!section.digest) throw mismatch(pin, [`it has no digest for ${image}`]);
  const layer = await pulledLayer(images, recipe, image, section.digest);
  const installed = installedOf((section.found ?? []).map((each) => ({ version: "", ...each, fields: {} })));
  const base = { method: "pull" as const, image: layer.digest };
  return { ...empty, layer, installed, base, opaqueImages: [layer.id] };
}

/** The user's own steps cannot be held to a lock, only compared with it. */
function requireFound(pin: Pin, { found = [] }: LockedSection, below: EmptyStack, stack: Stack): Stack {
  const [before, now] = [found, foundBetween(below.installed, stack.installed)].map((packages) => ({
    "the image of the template's own steps": packages.map(({ name, version, arch }) =>
      version ? `${name}:${arch} ${version}` : `${name}:${arch} removed`,
    ),
  }));
  requireSame(pin, before ?? {}, now ?? {});
  return stack;
}

function swapsOf({ recipe, pin, built }: Replay, stack: Stack): Swaps {
  const allowed = lockedBuild(pin).accelerated?.[recipe.nativeArch?.name ?? ""] ?? [];
  return swapsUnless(recipe, stack, ({ package: name }) =>
    allowed.includes(name) && !built.some((own) => own.name === name)
      ? undefined
      : "the lock has no native programs that match it",
  );
}

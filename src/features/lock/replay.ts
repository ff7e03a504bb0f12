// The images of a locked build. apt has no say in them, so no index, key or date matters.

import type { Key } from "../../inputs/apt/key.js";
import { installedOf } from "../../inputs/apt/package.js";
import { type AptRunner, hostHasApt } from "../../inputs/apt/runner.js";
import { type Environment, sectionsOf, walkSections } from "../../inputs/images/environment.js";
import { inspectImage } from "../../inputs/images/inspect.js";
import type { Layer } from "../../inputs/images/layer.js";
import { builtPackages, givenPackages } from "../../inputs/images/loose-packages.js";
import { type Swaps, swapsUnless } from "../../inputs/images/native/swaps.js";
import { ownLayer } from "../../inputs/images/own-steps.js";
import { packageLayer } from "../../inputs/images/package-layer.js";
import { pulledLayer } from "../../inputs/images/pull.js";
import type { Recipe } from "../../inputs/images/recipe.js";
import { emptyStack, type Stack } from "../../inputs/images/stack.js";
import type { ImageStore } from "../../inputs/images/store.js";
import type { Section } from "../../inputs/images/template.js";
import { currentApt } from "../../inputs/images/tools.js";
import { additionOf, type Replay } from "./additions.js";
import { askedBy } from "./asked.js";
import { builtMisfits } from "./built.js";
import { foundBetween } from "./installations.js";
import { lockedBuild, mismatch, requireSame } from "./mismatch.js";
import type { LockedSection, Pin } from "./schema.js";

type EmptyStack = Omit<Stack, "layer">;

const NO_KEY: Key = { name: "a locked build's key", bytes: Buffer.alloc(0), digest: "" };

// With `base: auto` the machine decides where the base comes from. Under a lock, the lock does.

export async function lockedEnvironment(images: ImageStore, recipe: Recipe, pin: Pin): Promise<Environment> {
  const { asked, sections: locked } = lockedBuild(pin);
  const image = lockedImage(pin);
  const sections = sectionsOf(recipe, image);
  const apt = await aptFor(images, recipe, pin, image);
  const arch = recipe.rootArch.name;
  const reporter = recipe.reporter("base");
  const given = await givenPackages(recipe, apt, reporter);
  const kinds = [sections.base, ...sections.rest].map(({ kind }) => kind);
  requireSame(pin, asked, await askedBy(recipe, { image, sections: kinds, given }));
  const built = await builtPackages(recipe, { apt, arch, local: given }, reporter);

  const replay: Replay = { recipe, pin, given, built };
  const empty = emptyStack({ apt, arch, lists: [], local: [] }, NO_KEY);
  if (kinds.some((kind, place) => locked[place]?.section !== kind))
    throw mismatch(pin, ["its sections are not those of the template"]);
  const sectionAt = (place: number): LockedSection => locked[place] as LockedSection;
  return walkSections(images, recipe, sections, {
    base: (base) => baseOf(images, replay, empty, { ...base, image }, sectionAt(0)),
    async packages(kind, text, below, place): Promise<Stack> {
      const stack = await packageLayer(recipe, below, additionOf(replay, kind, text, sectionAt(place)));
      const misfits = kind === "deps" ? builtMisfits(built, stack.installed, arch) : [];
      if (misfits.length > 0) throw mismatch(pin, misfits);
      return stack;
    },
    checkOwnSteps: (below, made, place) => requireFound(pin, sectionAt(place), below, made),
    swaps: (stack) => swapsOf(replay, stack),
  });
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
  return { ...empty, layer, installed, base, opaqueImages: [layer.identity ?? layer.id] };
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

/** The image to pull, or undefined to bootstrap the base. */
function lockedImage(pin: Pin): string | undefined {
  const { settings, release } = pin.target;
  if (settings.base === "bootstrap") return undefined;
  const wasPulled = lockedBuild(pin).sections[0]?.digest !== undefined;
  return settings.image ?? (wasPulled || settings.base === "pull" ? release.image : undefined);
}

/** Where .debs are unpacked and read. A machine without dpkg borrows that of the base image, if there is one. */
async function aptFor(images: ImageStore, recipe: Recipe, pin: Pin, image?: string): Promise<AptRunner> {
  const { base } = sectionsOf(recipe, image);
  if (hostHasApt() || recipe.target.release.hasOldApt || !(image || base.kind === "own"))
    return currentApt(images, recipe.reporter);
  const lender = (): Promise<Layer> =>
    image && base.kind !== "own"
      ? pulledLayer(images, recipe, image, lockedBuild(pin).sections[0]?.digest)
      : ownLayer(images, recipe, { phase: "base", preamble: "", text: base.text });
  const layer = (): Promise<Layer> => images.policy.onMiss("its .deb files have yet to be read", lender);
  return images.apt({ arch: recipe.rootArch, layer });
}

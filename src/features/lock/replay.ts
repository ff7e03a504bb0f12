// The images of a locked build. apt has no say in them, so no index, key or date matters.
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
import type { Recipe, Stack } from "../../inputs/images/recipe.js";
import type { Section } from "../../inputs/images/template.js";
import type { Phase } from "../../model/events.js";
import type { Services } from "../../system/workspace.js";
import { additionOf, type Replay } from "./additions.js";
import { askedBy } from "./asked.js";
import { builtMisfits } from "./built.js";
import { foundBetween } from "./installations.js";
import { lockedImage, workbenchFor } from "./locked-base.js";
import { type LockedJob, lockedBuild, mismatch, requireSame } from "./mismatch.js";
import type { LockedSection } from "./schema.js";

type Floor = Omit<Stack, "layer">;

const NO_KEY: Key = { name: "a locked build's key", bytes: Buffer.alloc(0), digest: "" };

export async function lockedEnvironment(
  services: Services,
  recipe: Recipe,
  job: LockedJob,
): Promise<Environment> {
  const { asked, sections: locked } = lockedBuild(job);
  const image = lockedImage(job);
  const { preamble, base, rest } = sectionsOf(recipe, image);
  const workbench = workbenchFor(services, recipe, job, image);
  const arch = recipe.rootArch.name;
  const reporter = recipe.reporter("base");
  const given = await givenPackages(services, recipe, workbench, reporter);
  const kinds = [base, ...rest].map(({ kind }) => kind);
  requireSame(job, asked, await askedBy(recipe, { image, sections: kinds, given }));
  const built = await builtPackages(services, recipe, { workbench, arch, local: given }, reporter);

  const replay: Replay = { recipe, job, given, built };
  const floor: Floor = {
    installed: NOTHING_INSTALLED,
    universe: { workbench, arch, indexes: [], local: [] },
    distroKey: NO_KEY,
    native: [],
    base: { method: "bootstrap" },
    opaqueImages: [],
    needsUpgrade: false,
  };
  const sectionAt = (place: number): LockedSection => {
    const section = locked[place];
    if (section && section.section === kinds[place]) return section;
    throw mismatch(job, ["its sections are not those of the template"]);
  };
  let stack = await baseOf(services, replay, floor, { ...base, image }, sectionAt(0));
  const history = [{ kind: base.kind, stack }];
  let phase: Phase = "base";
  for (const { kind, text } of rest) {
    const section = sectionAt(history.length);
    if (kind === "own") {
      const next = await withOwnSteps(services, recipe, stack, { phase, preamble, text });
      stack = requireFound(job, section, stack, next);
    } else {
      phase = kind;
      stack = await packageLayer(services, recipe, stack, additionOf(replay, kind, text, section));
      const misfits = kind === "deps" ? builtMisfits(built, stack.installed, arch) : [];
      if (misfits.length > 0) throw mismatch(job, misfits);
    }
    history.push({ kind, stack });
  }
  const { layer, ...finish } = await finishLayer(services, recipe, stack, swapsOf(replay, stack));
  return { ...stack, image: layer, ...finish, recipe, history };
}

async function baseOf(
  services: Services,
  replay: Replay,
  floor: Floor,
  { kind, text, image }: Section & { image?: string },
  section: LockedSection,
): Promise<Stack> {
  const { recipe, job } = replay;
  if (kind === "own") {
    const layer = await ownLayer(services, recipe, { phase: "base", preamble: "", text });
    const { installed } = await inspectImage(services, recipe, layer, recipe.reporter("base"));
    const base = { method: "template" as const };
    return requireFound(job, section, floor, { ...floor, layer, installed, base, opaqueImages: [layer.id] });
  }
  if (!image) return packageLayer(services, recipe, floor, additionOf(replay, "base", text, section));
  if (!section.digest) throw mismatch(job, [`it has no digest for ${image}`]);
  const layer = await pulledLayer(services, recipe, image, section.digest);
  const installed = installedOf((section.found ?? []).map((each) => ({ version: "", ...each, fields: {} })));
  const base = { method: "pull" as const, image: layer.digest };
  return { ...floor, layer, installed, base, opaqueImages: [layer.id] };
}

/** The user's own steps cannot be held to a lock, only compared with it. */
function requireFound(job: LockedJob, { found = [] }: LockedSection, below: Floor, stack: Stack): Stack {
  const [before, now] = [found, foundBetween(below.installed, stack.installed)].map((packages) => ({
    "the image of the template's own steps": packages.map(({ name, version, arch }) =>
      version ? `${name}:${arch} ${version}` : `${name}:${arch} removed`,
    ),
  }));
  requireSame(job, before ?? {}, now ?? {});
  return stack;
}

function swapsOf({ recipe, job, built }: Replay, stack: Stack): Swaps {
  const allowed = lockedBuild(job).accelerated?.[recipe.nativeArch?.name ?? ""] ?? [];
  return swapsUnless(recipe, stack, ({ package: name }) =>
    allowed.includes(name) && !built.some((own) => own.name === name)
      ? undefined
      : "the lock has no native programs that match it",
  );
}

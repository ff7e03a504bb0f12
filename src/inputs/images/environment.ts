import type { Acceleration, Phase } from "../../model/events.js";
import type { Services } from "../../system/workspace.js";
import { bootstrappedBase, givenBase } from "./base.js";
import { imageToPull } from "./base-method.js";
import { withDependencies } from "./deps.js";
import { finishLayer } from "./finish.js";
import type { Layer } from "./layer.js";
import { ownLayer, withOwnSteps } from "./own-steps.js";
import { pulledLayer } from "./pull.js";
import type { Recipe, Stack } from "./recipe.js";
import { hasInstructions, renderSections, type Section } from "./template.js";
import { withToolchain } from "./toolchain.js";

/** The image for a build, and all that is known of it without making it. */
export interface Environment extends Stack {
  /** With the build user; `layer` is the one below. */
  image: Layer;
  /** Covers what that last layer does. */
  finishDigest: string;
  acceleration?: Acceleration;
  recipe: Recipe;
  /** The stack after each section of the Dockerfile. */
  history: { kind: Section["kind"]; stack: Stack }[];
}

const PARTIALS = { toolchain: withToolchain, deps: withDependencies };

/** Walks the target's Dockerfile, section by section, letting apt choose what each of ours installs. */
export async function resolveEnvironment(services: Services, recipe: Recipe): Promise<Environment> {
  const image = imageToPull(recipe.target);
  const { preamble, base, rest } = sectionsOf(recipe, image);
  let stack = await resolveBase(services, recipe, base, image);
  const history = [{ kind: base.kind, stack }];
  let phase: Phase = "base";
  for (const { kind, text } of rest) {
    if (kind === "toolchain" || kind === "deps") {
      phase = kind;
      stack = await PARTIALS[kind](services, recipe, stack, text);
    } else {
      stack = await withOwnSteps(services, recipe, stack, { phase, preamble, text });
    }
    history.push({ kind, stack });
  }
  const { layer, ...finish } = await finishLayer(services, recipe, stack);
  return { ...stack, image: layer, ...finish, recipe, history };
}

/** The sections that have instructions. `preamble` is what stands before `{{> base}}`. */
export function sectionsOf(
  { target, rootArch }: Recipe,
  image: string | undefined,
): { preamble: string; base: Section; rest: Section[] } {
  const all = renderSections(target, { buildArch: rootArch.name, image });
  const sections = all.filter(({ text }) => hasInstructions(text));
  const start = Math.max(
    sections.findIndex(({ kind }) => kind === "base"),
    0,
  );
  const preamble = start > 0 ? (sections[0]?.text ?? "") : "";
  return { preamble, base: sections[start] as Section, rest: sections.slice(start + 1) };
}

async function resolveBase(
  services: Services,
  recipe: Recipe,
  { kind, text }: Section,
  image?: string,
): Promise<Stack> {
  if (kind === "own") {
    const layer = await ownLayer(services, recipe, { phase: "base", preamble: "", text });
    return givenBase(services, recipe, layer, { method: "template" });
  }
  if (!image) return bootstrappedBase(services, recipe, text);
  const layer = await pulledLayer(services, recipe, image);
  return givenBase(services, recipe, layer, { method: "pull", image: layer.digest });
}

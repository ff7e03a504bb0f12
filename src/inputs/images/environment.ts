import type { Phase } from "../../base/reporter.js";
import type { Acceleration } from "../../model/report.js";
import { solve } from "../apt/solve.js";
import { bootstrappedBase, givenBase } from "./base.js";
import { imageToPull } from "./base-method.js";
import { withDependencies } from "./deps.js";
import { finishLayer } from "./finish.js";
import type { Layer } from "./layer.js";
import type { Swaps } from "./native/swaps.js";
import { ownLayer, withOwnSteps } from "./own-steps.js";
import { packageLayer } from "./package-layer.js";
import { pulledLayer } from "./pull.js";
import type { Recipe } from "./recipe.js";
import type { Stack } from "./stack.js";
import type { ImageStore } from "./store.js";
import { hasInstructions, renderSections, type Section } from "./template.js";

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

/** Fills the sections of a Dockerfile that are debfarm's own. */
export interface SectionResolver {
  base(section: Section): Promise<Stack>;
  packages(kind: "toolchain" | "deps", text: string, below: Stack, place: number): Promise<Stack>;
  /** Sees what the user's own steps have made, and may refuse it. */
  checkOwnSteps?(below: Stack, made: Stack, place: number): void;
  /** The programs to swap, where those are decided already. */
  swaps?(stack: Stack): Swaps;
}

/** Lets apt choose what each of our sections installs. */
export async function resolveEnvironment(
  images: ImageStore,
  recipe: Recipe,
  addDependencies: typeof withDependencies = withDependencies,
): Promise<Environment> {
  const image = imageToPull(recipe.target);
  return walkSections(images, recipe, sectionsOf(recipe, image), {
    base: (section) => resolveBase(images, recipe, section, image),
    packages: (kind, text, below) => (kind === "deps" ? addDependencies : withToolchain)(recipe, below, text),
  });
}

/** Goes through the target's Dockerfile, section by section. */
export async function walkSections(
  images: ImageStore,
  recipe: Recipe,
  { preamble, base, rest }: ReturnType<typeof sectionsOf>,
  resolver: SectionResolver,
): Promise<Environment> {
  let stack = await resolver.base(base);
  const history = [{ kind: base.kind, stack }];
  let phase: Phase = "base";
  for (const { kind, text } of rest) {
    const below = stack;
    if (kind === "toolchain" || kind === "deps") {
      phase = kind;
      stack = await resolver.packages(kind, text, below, history.length);
    } else {
      stack = await withOwnSteps(images, recipe, below, { phase, preamble, text });
      resolver.checkOwnSteps?.(below, stack, history.length);
    }
    history.push({ kind, stack });
  }
  const { layer, ...finish } = await finishLayer(recipe, stack, resolver.swaps?.(stack));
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
  images: ImageStore,
  recipe: Recipe,
  { kind, text }: Section,
  image?: string,
): Promise<Stack> {
  if (kind === "own") {
    const layer = await ownLayer(images, recipe, { phase: "base", preamble: "", text });
    return givenBase(images, recipe, layer, { method: "template" });
  }
  if (!image) return bootstrappedBase(images, recipe, text);
  const layer = await pulledLayer(images, recipe, image);
  return givenBase(images, recipe, layer, { method: "pull", image: layer.digest });
}

const TOOLCHAIN = ["build-essential", "debhelper", "fakeroot", "ccache"];

/** Solved from the distro's archives alone, so that all projects get the same image. */
async function withToolchain(recipe: Recipe, below: Stack, instructions: string): Promise<Stack> {
  const request = { what: "the toolchain", args: ["dist-upgrade", ...TOOLCHAIN] };
  const solution = await solve(below.indexes, below.installed, request, recipe.reporter("toolchain"));
  const stack = await packageLayer(recipe, below, {
    name: "toolchain",
    instructions,
    solutions: [solution],
  });
  return { ...stack, needsUpgrade: false };
}

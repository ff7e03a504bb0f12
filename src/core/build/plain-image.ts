// Images with no build tools: a release's base, alone or with some of the distro's packages.

import { hostHasApt } from "../../inputs/apt/runner.js";
import { solve } from "../../inputs/apt/solve.js";
import { bootstrappedBase, givenBase } from "../../inputs/images/base.js";
import { imageToPull, keyAtHand } from "../../inputs/images/base-method.js";
import { packageLayer } from "../../inputs/images/package-layer.js";
import { pulledLayer } from "../../inputs/images/pull.js";
import type { Recipe, Stack } from "../../inputs/images/recipe.js";
import { renderSections, type Section } from "../../inputs/images/template.js";
import { architecture } from "../../model/distros/architectures.js";
import type { Reporter } from "../../model/events.js";
import type { Target } from "../../model/matrix.js";
import type { Machine } from "../../system/engine/handle.js";
import type { Services } from "../../system/workspace.js";
import type { Job } from "./job.js";
import { type Approach, chooseStrategy } from "./strategy.js";

export interface ImageRequest {
  /** The distro's packages to add. */
  packages: string[];
  /** `engine` is for tools that only read packages: they run natively if the release has the engine's architecture. */
  arch: "engine" | "target";
}

/** It need not exist yet: `ensureImage` makes `stack.layer`, whose architecture is `recipe.rootArch`. */
export interface PlainImage {
  recipe: Recipe;
  stack: Stack;
}

/** The job's base image plus some packages. The user's template has no part in it, so all projects share it. */
export async function plainImage(
  services: Services,
  job: Job,
  { packages, arch }: ImageRequest,
  reporter: Reporter,
): Promise<PlainImage> {
  const target = { ...job.target, settings: { ...job.target.settings, dockerfile: undefined } };
  const native = arch === "engine" ? await natively(services.machine, target) : undefined;
  const foreign = job.foreign === "cross" ? "auto" : job.foreign;
  const recipe: Recipe = {
    ...(native ?? { target, ...(await chooseStrategy(services.machine, target, foreign)) }),
    packaging: job.source.packaging,
    scope: job.scope,
    profiles: [],
    builtDebs: [],
    ccache: false,
    mayMakeImages: true,
    reporter: () => reporter,
  };
  const image = imageToPull(recipe.target);
  const sections = renderSections(recipe.target, { buildArch: recipe.rootArch.name, image });
  const textOf = (kind: Section["kind"]): string => sections.find((each) => each.kind === kind)?.text ?? "";
  const pulled = image ? await pulledLayer(services, recipe, image) : undefined;
  const base = pulled
    ? await givenBase(services, recipe, pulled, { method: "pull", image: pulled.digest })
    : await bootstrappedBase(services, recipe, textOf("base"));
  if (packages.length === 0) return { recipe, stack: base };

  const request = { what: packages.join(", "), args: ["dist-upgrade", ...packages] };
  const solutions = [await solve(services, base.universe, base.installed, request, reporter)];
  const addition = { name: "deps" as const, instructions: textOf("deps"), solutions };
  return { recipe, stack: await packageLayer(services, recipe, base, addition) };
}

async function natively(
  machine: Machine,
  target: Target,
): Promise<(Approach & { target: Target }) | undefined> {
  const rootArch = architecture((await machine.facts()).arch);
  const approach = { strategy: "native" as const, rootArch };
  if (!target.archives[rootArch.name]) return undefined;
  if (target.arch === rootArch.name || !target.settings.image) return { ...approach, target };
  // The user's image may exist only for the target's architecture.
  if (!hostHasApt() || !keyAtHand(target)) return undefined;
  return { ...approach, target: { ...target, settings: { ...target.settings, base: "bootstrap" } } };
}

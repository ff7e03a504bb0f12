// Images with no build tools: a release's base, alone or with some of the distro's packages.

import { type Reporter, silentReporter } from "../../base/reporter.js";
import { hostHasApt, runScript, type ScriptResult, type ScriptRun } from "../../inputs/apt/runner.js";
import { solve } from "../../inputs/apt/solve.js";
import { bootstrappedBase, givenBase } from "../../inputs/images/base.js";
import { imageToPull, keysAtHand } from "../../inputs/images/base-method.js";
import { packageLayer } from "../../inputs/images/package-layer.js";
import { pulledLayer } from "../../inputs/images/pull.js";
import type { Recipe } from "../../inputs/images/recipe.js";
import type { Stack } from "../../inputs/images/stack.js";
import { ImageStore } from "../../inputs/images/store.js";
import { renderSections, type Section } from "../../inputs/images/template.js";
import { architecture } from "../../model/distros/architectures.js";
import type { Target } from "../../model/matrix.js";
import type { EngineHandle } from "../../system/engine/handle.js";
import type { Session } from "../session.js";
import type { Job } from "./job.js";
import { chooseStrategy, type StrategyChoice } from "./strategy.js";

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
  images: ImageStore,
  job: Pick<Job, "target" | "foreign">,
  { packages, arch }: ImageRequest,
  reporter: Reporter,
): Promise<PlainImage> {
  const target = { ...job.target, settings: { ...job.target.settings, dockerfile: undefined } };
  const native = arch === "engine" ? await natively(images.engine, target) : undefined;
  const foreign = job.foreign === "cross" ? "auto" : job.foreign;
  const recipe: Recipe = {
    ...(native ?? { target, ...(await chooseStrategy(images.engine, target, foreign)) }),
    packaging: { name: "", relations: {}, folder: "" },
    scope: "any",
    profiles: [],
    builtDebs: [],
    ccache: false,

    reporter: () => reporter,
  };
  const image = imageToPull(recipe.target);
  const sections = renderSections(recipe.target, { buildArch: recipe.rootArch.name, image });
  const textOf = (kind: Section["kind"]): string => sections.find((each) => each.kind === kind)?.text ?? "";
  const pulled = image ? await pulledLayer(images, recipe, image) : undefined;
  const base = pulled
    ? await givenBase(images, recipe, pulled, { method: "pull", image: pulled.digest })
    : await bootstrappedBase(images, recipe, textOf("base"));
  if (packages.length === 0) return { recipe, stack: base };

  const request = { what: packages.join(", "), args: ["dist-upgrade", ...packages] };
  const solutions = [await solve(base.indexes, base.installed, request, reporter)];
  const addition = { name: "deps" as const, instructions: textOf("deps"), solutions };
  return { recipe, stack: await packageLayer(recipe, base, addition) };
}

/** Runs one of Debian's tools that this machine lacks, in a plain image of the target's release. */
export async function runInPlainImage<T>(
  { workspace, engines, policy, signal }: Session,
  target: Target,
  { packages, ...run }: ScriptRun & { packages: string[] },
  use: (result: ScriptResult) => Promise<T>,
): Promise<T> {
  const images = new ImageStore(workspace, engines.of(target), policy);
  const reporter = silentReporter(signal);
  const { recipe, stack } = await plainImage(
    images,
    { target, foreign: "auto" },
    { packages, arch: "engine" },
    reporter,
  );
  return runScript(images.apt({ arch: recipe.rootArch, layer: async () => stack.layer }), run, reporter, use);
}

async function natively(
  engine: EngineHandle,
  target: Target,
): Promise<(StrategyChoice & { target: Target }) | undefined> {
  const rootArch = architecture((await engine.facts()).arch);
  const choice = { strategy: "native" as const, rootArch };
  if (!target.archives[rootArch.name]) return undefined;
  if (target.arch === rootArch.name || !target.settings.image) return { ...choice, target };
  // The user's image may exist only for the target's architecture.
  if (!hostHasApt() || !keysAtHand(target)) return undefined;
  return { ...choice, target: { ...target, settings: { ...target.settings, base: "bootstrap" } } };
}

import { digestOf } from "../../base/hash.js";
import { scriptText } from "../../base/scripts.js";
import { type Acceleration, hasSwaps } from "../../model/report.js";
import { dockerfileLayer, type Layer } from "./layer.js";
import { offeredNatively, planSwaps, type Swaps } from "./native/swaps.js";
import { swapFiles } from "./native/toolchains.js";
import { qemuCpuFor, type Recipe } from "./recipe.js";
import type { Stack } from "./stack.js";
import { renderSections } from "./template.js";

export const CCACHE_FOLDER = "/.debfarm/ccache";
export const BUILDER_ID = 1999;
const CCACHE_FILES = ["ccache.conf", "compiler-wrapper.c", "preprocess.sh"];

/** The image that builds run in. All that differs between strategies and settings is in this thin layer. */
export async function finishLayer(
  recipe: Recipe,
  below: Stack,
  locked?: Swaps,
): Promise<{ layer: Layer; finishDigest: string; acceleration?: Acceleration }> {
  const swaps = hasSwaps(recipe.strategy) ? (locked ?? (await chooseSwaps(recipe, below))) : undefined;
  const steps = [
    ...(recipe.ccache ? ["use-ccache"] : []),
    ...(swaps?.lines ? ["use-compile-server"] : []),
    ...(asksForCcache(recipe) ? [] : ["hide-ccache"]),
    ...(recipe.rootArch.bits === 32 && recipe.strategy !== "native" ? ["merge-folders"] : []),
    ...(recipe.target.settings.home ? ["make-home"] : []),
    ...(recipe.target.settings.record ? ["trust-relay"] : []),
    ...(!swaps && below.native.length > 0 ? ["drop-native"] : []),
  ];
  const swapping = swaps && swapFiles(recipe);
  const files = {
    "finish.sh": scriptText("image/finish.sh"),
    ...Object.fromEntries(
      steps.map((step, order) => [`steps/${order}-${step}.sh`, scriptText(`image/${step}.sh`)]),
    ),
    "qemu-cpu": (swaps && recipe.target.settings.env.QEMU_CPU) || (qemuCpuFor(recipe) ?? ""),
    // The swaps go first.
    ...(swapping && { "steps/0-0-swap.sh": swapping.script, swaps: swaps.lines, ...swapping.files }),
    ...(recipe.ccache && {
      ...Object.fromEntries(CCACHE_FILES.map((name) => [name, scriptText(`image/${name}`)])),
      // For ccache's key. A driver's own size and date say nothing about cc1, the assembler or their libraries.
      image: digestOf([below.layer.tag, below.layer.identity ?? below.layer.id, swaps?.lines, swapping]),
    }),
  };
  const instructions = scriptText("finish.hbs");
  const layer = dockerfileLayer(recipe, {
    name: "build",
    phase: "deps",
    parent: below.layer,
    instructions,
    inputs: files,
    context: async () =>
      Object.entries(files).map(([name, content]) => ({
        name: `finish/files/.debfarm/finish/${name}`,
        content,
      })),
  });
  const finishDigest = digestOf([instructions, steps, swaps?.lines]);
  return { layer, finishDigest, acceleration: swaps?.acceleration };
}

export async function chooseSwaps(recipe: Recipe, stack: Stack): Promise<Swaps> {
  return planSwaps(recipe, stack, await offeredNatively(recipe, stack, recipe.reporter("deps")));
}

/** The toolchain always has ccache, so what is installed does not tell. */
function asksForCcache({ packaging, target, rootArch }: Recipe): boolean {
  const { install, dockerfile } = target.settings;
  const sections = dockerfile ? renderSections(target, { buildArch: rootArch.name }) : [];
  const ownSteps = sections.flatMap(({ kind, text }) => (kind === "own" ? [text] : []));
  const words = [...Object.values(packaging.relations), ...install, ...ownSteps];
  return /(^|[\s,|"])ccache(?![\w.+-])/.test(words.join(" "));
}

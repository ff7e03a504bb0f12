import { digestOf } from "../../base/hash.js";
import { scriptText } from "../../base/scripts.js";
import type { Acceleration } from "../../model/events.js";
import type { Services } from "../../system/workspace.js";
import { dockerfileLayer, type Layer } from "./layer.js";
import { offeredNatively } from "./native/choose.js";
import { planSwaps, type Swaps } from "./native/swaps.js";
import { qemuCpuFor } from "./qemu-cpu.js";
import type { Recipe, Stack } from "./recipe.js";

export const CCACHE_FOLDER = "/.debfarm/ccache";
export const BUILDER_ID = 1999;

/** The image that builds run in. All that differs between strategies and settings is in this thin layer. */
export async function finishLayer(
  services: Services,
  recipe: Recipe,
  below: Stack,
  locked?: Swaps,
): Promise<{ layer: Layer; finishDigest: string; acceleration?: Acceleration }> {
  const swaps =
    recipe.strategy === "accelerated" ? (locked ?? (await chooseSwaps(services, recipe, below))) : undefined;
  const asked = [...Object.values(recipe.packaging.relations), ...recipe.target.settings.install].join(" ");
  const steps = [
    ...(swaps ? ["swap-programs"] : []),
    ...(recipe.ccache ? ["use-ccache"] : []),
    ...(/(^|[\s,|])ccache(?![\w.+-])/.test(asked) ? [] : ["hide-ccache"]),
    ...(!swaps && below.native.length > 0 ? ["drop-native"] : []),
  ];
  const files = {
    "finish.sh": scriptText("image/finish.sh"),
    ...Object.fromEntries(
      steps.map((step, order) => [`steps/${order}-${step}.sh`, scriptText(`image/${step}.sh`)]),
    ),
    "qemu-cpu": qemuCpuFor(recipe) ?? "",
    ...(swaps && { swaps: swaps.lines, multiarch: recipe.rootArch.multiarch }),
    ...(recipe.ccache && { "ccache.conf": ccacheConfig(below, recipe) }),
  };
  const layer = dockerfileLayer(services, recipe, {
    name: "build",
    phase: "deps",
    parent: below.layer,
    instructions: scriptText("finish.hbs"),
    inputs: files,
    context: async () =>
      Object.entries(files).map(([name, content]) => ({
        name: `finish/files/.debfarm/finish/${name}`,
        content,
      })),
  });
  return { layer, finishDigest: digestOf([steps, swaps?.lines]), acceleration: swaps?.acceleration };
}

export async function chooseSwaps(services: Services, recipe: Recipe, stack: Stack): Promise<Swaps> {
  return planSwaps(recipe, stack, await offeredNatively(services, recipe, stack, recipe.reporter("deps")));
}

/** In a file, not the environment, which some build systems clear. */
function ccacheConfig({ layer }: Stack, { strategy }: Recipe): string {
  return [
    `cache_dir = ${CCACHE_FOLDER}`,
    "temporary_dir = /tmp/.ccache",
    "path = /.debfarm/compilers:/usr/bin",
    // The driver's own size and date say nothing about cc1, the assembler or their libraries.
    `compiler_check = string:${layer.tag}-${layer.id ?? ""}-${strategy}`,
    // Every staged file has the same date, so a file's inode and times do not tell its content.
    "inode_cache = false",
    // Direct mode misses a new header that hides the one it saw last time.
    "direct_mode = false",
    "max_size = 2G",
    "",
  ].join("\n");
}

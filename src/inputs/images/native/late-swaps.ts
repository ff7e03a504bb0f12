// Swaps programs that do not come from the engine's .debs. Their layer lies on the finished image.

import { digestOf } from "../../../base/hash.js";
import { scriptText } from "../../../base/scripts.js";
import type { Environment } from "../environment.js";
import { type DockerfileLayer, dockerfileLayer } from "../layer.js";
import { nativeArgs } from "./folder.js";
import { swapLine } from "./swaps.js";
import type { Swappable } from "./toolchain.js";
import { swapFiles } from "./toolchains.js";

export interface LateSwaps extends Pick<DockerfileLayer, "inputs" | "downloads" | "context"> {
  /** The context has a folder for the native package of each, with tars to unpack. */
  swappables: (Swappable & { version: string })[];
}

export function withLateSwaps(environment: Environment, late: LateSwaps): Environment {
  const { recipe, image, acceleration, finishDigest } = environment;
  const { swappables, inputs, downloads } = late;
  if (!acceleration || !recipe.nativeArch || swappables.length === 0) return environment;

  const { script, files } = swapFiles(recipe);
  const texts = {
    ...files,
    "swap.sh": `${scriptText("native/late.sh")}\n${script}`,
    "relocate.pl": scriptText("workbench/relocate.pl"),
    arches: nativeArgs(recipe.nativeArch, recipe.rootArch).slice(0, -1).join(" "),
    swaps: swappables.map(swapLine).join(""),
  };
  const folders = new Set(swappables.map(({ native }) => native[0]));
  const layer = dockerfileLayer(recipe, {
    name: "swaps",
    phase: "deps",
    parent: image,
    instructions: [
      ...[...folders].map((name) => `ADD ${name}/* /.native/packages/${name}/\n`),
      "COPY swaps /.debfarm/swaps\n",
      'RUN ["/bin/sh", "/.debfarm/swaps/swap.sh"]\n',
    ].join(""),
    inputs: [texts, inputs],
    downloads,
    context: async (...given) => [
      ...Object.entries(texts).map(([name, content]) => ({ name: `swaps/${name}`, content })),
      ...(await late.context(...given)),
    ],
  });
  const added = swappables.map(({ package: name, version }) => ({ package: name, version, programs: [] }));
  return {
    ...environment,
    image: layer,
    finishDigest: digestOf([finishDigest, texts.swaps, inputs]),
    acceleration: {
      swapped: [...acceleration.swapped, ...added],
      emulated: acceleration.emulated.filter((each) => !added.some((swap) => swap.package === each.package)),
    },
  };
}

import { scriptText } from "../../../base/scripts.js";
import type { Package } from "../../apt/package.js";
import type { Recipe } from "../recipe.js";
import type { Swappable, Toolchain } from "./toolchain.js";
import { binutils } from "./toolchains/binutils.js";
import { clang } from "./toolchains/clang.js";
import { gcc } from "./toolchains/gcc.js";
import { go } from "./toolchains/go.js";
import { node } from "./toolchains/node.js";
import { perl } from "./toolchains/perl.js";
import { python } from "./toolchains/python.js";
import { rust } from "./toolchains/rust.js";
import { utilities } from "./toolchains/utilities.js";

export const TOOLCHAINS: Toolchain[] = [gcc, clang, binutils, go, rust, node, perl, python, utilities];

export function swappablesIn(installed: Pick<Package, "name">[], recipe: Recipe): Swappable[] {
  const names = [...new Set(installed.map(({ name }) => name))];
  return names.toSorted().flatMap((name) =>
    TOOLCHAINS.flatMap((toolchain) => {
      const found = toolchain.swappable(name, recipe, names);
      return found ? { package: name, ...found } : [];
    }),
  );
}

export function helpersFor(installed: Package[], recipe: Recipe): string[] {
  const names = installed.map(({ name }) => name);
  return TOOLCHAINS.flatMap(({ helpers }) => helpers?.(recipe, names) ?? []);
}

/** The script that carries out the lines of a file `swaps`, and what else it expects in its folder. */
export function swapFiles({ strategy, rootArch, nativeArch }: Recipe): {
  script: string;
  files: Record<string, string>;
} {
  const textOf = (name: string): string => scriptText(`native/${name}`);
  const lists = TOOLCHAINS.map(({ files = [] }) => files);
  return {
    script: [...lists.flatMap((files) => files.slice(0, 1)), "swap.sh"].map(textOf).join("\n"),
    files: {
      ...Object.fromEntries(lists.flatMap((files) => files.slice(1)).map((name) => [name, textOf(name)])),
      multiarch: rootArch.multiarch,
      ...(strategy === "hybrid" && { hybrid: "" }),
      ...(rootArch.bits === nativeArch?.bits && { "same-width": "" }),
    },
  };
}

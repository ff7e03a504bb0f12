import type { Package } from "../../apt/package.js";
import type { Recipe } from "../recipe.js";
import type { Swappable, Toolchain } from "./toolchain.js";
import { binutils } from "./toolchains/binutils.js";
import { gcc } from "./toolchains/gcc.js";
import { perl } from "./toolchains/perl.js";
import { utilities } from "./toolchains/utilities.js";

export const TOOLCHAINS: Toolchain[] = [gcc, binutils, perl, utilities];

export function swappablesIn(installed: Package[], recipe: Recipe): Swappable[] {
  const names = [...new Set(installed.map(({ name }) => name))];
  return names.toSorted().flatMap((name) =>
    TOOLCHAINS.flatMap((toolchain) => {
      const found = toolchain.swappable(name, recipe, names);
      return found ? { package: name, ...found } : [];
    }),
  );
}

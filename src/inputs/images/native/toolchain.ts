import type { Recipe } from "../recipe.js";

/** A package whose programs give the same output on any processor, and so may run natively. */
export interface Swappable {
  /** The installed package. */
  package: string;
  /** The engine's packages that stand in for it; the first has the programs. */
  native: string[];
  /** The image's scripts swap it with their function swap_HOW. `programs` simply replaces its programs. */
  how: string;
  /** Patterns for the names of its programs. One that starts with `!` keeps a program emulated, and one with `+` needs the shim. */
  programs: string[];
  /** The distro's own changes to its source do not matter, because the image compares what both programs do. */
  isTriedOut?: boolean;
}

/** Says which programs of one family may run natively, and how they are swapped. */
export interface Toolchain {
  /** Undefined for a package that is not its own. `installed` are the names of all the image's packages. */
  swappable(name: string, recipe: Recipe, installed: string[]): Omit<Swappable, "package"> | undefined;
  /** Packages of the engine's that it needs, and that stand in for nothing. */
  helpers?(recipe: Recipe, installed: string[]): string[];
  /** Files of dockerfiles/native/. The first defines its own swap_HOW, and finds the others in its folder. */
  files?: string[];
  /** By package, why it is never swapped: the processor that it was built for would show in its output. */
  emulated?: Record<string, string>;
}

/** How the names of the target's cross packages end. */
export function crossSuffix({ rootArch }: Pick<Recipe, "rootArch">): string {
  return rootArch.triplet.replaceAll("_", "-");
}

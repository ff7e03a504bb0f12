import type { Services } from "../../system/workspace.js";
import { solve } from "../apt/solve.js";
import { packageLayer } from "./package-layer.js";
import type { Recipe, Stack } from "./recipe.js";

const TOOLCHAIN = ["build-essential", "debhelper", "fakeroot", "ccache"];

/** Solved from the distro's archives alone, so that all projects get the same image. */
export async function withToolchain(
  services: Services,
  recipe: Recipe,
  below: Stack,
  instructions: string,
): Promise<Stack> {
  const request = { what: "the toolchain", args: ["dist-upgrade", ...TOOLCHAIN] };
  const solution = await solve(
    services,
    below.universe,
    below.installed,
    request,
    recipe.reporter("toolchain"),
  );
  const stack = await packageLayer(services, recipe, below, {
    name: "toolchain",
    instructions,
    solutions: [solution],
  });
  return { ...stack, needsUpgrade: false };
}

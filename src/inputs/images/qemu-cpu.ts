import type { Recipe } from "./recipe.js";

/** The processor that QEMU should model for an image. Undefined where it is not emulated, or any will do. */
export function qemuCpuFor({
  strategy,
  target,
  rootArch,
}: Pick<Recipe, "strategy" | "target" | "rootArch">): string | undefined {
  if (strategy === "native" || strategy === "cross") return undefined;
  return target.release.qemuCpu ?? rootArch.qemuCpu;
}

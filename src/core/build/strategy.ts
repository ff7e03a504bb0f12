import { DebfarmError } from "../../base/failure.js";
import type { Recipe } from "../../inputs/images/recipe.js";
import { architecture } from "../../model/distros/architectures.js";
import type { Architecture } from "../../model/distros/release.js";
import type { Foreign, Target } from "../../model/matrix.js";
import type { EngineHandle } from "../../system/engine/handle.js";

export type StrategyChoice = Pick<Recipe, "strategy" | "rootArch" | "nativeArch">;

export async function chooseStrategy(
  engine: Pick<EngineHandle, "facts" | "execution">,
  target: Target,
  foreign: Foreign,
  others?: { hasMachinesFor?(arch: string): Promise<boolean> },
): Promise<StrategyChoice> {
  const own = architecture((await engine.facts()).arch);
  const rootArch = architecture(target.arch);
  if (rootArch === own) return { strategy: "native", rootArch };

  const refuse = (reason: string): DebfarmError =>
    new DebfarmError("input", {
      kind: "strategy-impossible",
      message: `${target.id} cannot be built with \`foreign: ${foreign}\`: ${reason}`,
      hint: "Use `foreign: auto`.",
      place: target.place,
    });
  if (foreign === "cross") {
    const noRoot = whyNoNativePrograms(target, own);
    if (noRoot) throw refuse(noRoot);
    return { strategy: "cross", rootArch: own };
  }

  const execution = await engine.execution(rootArch);
  if (execution === "native") return { strategy: "native", rootArch };
  if (execution === "impossible") {
    throw new DebfarmError("machine", {
      kind: "no-emulator",
      message: `the engine cannot run ${target.arch} programs: no working QEMU is registered for them`,
      hint: "Run `debfarm doctor --fix`.",
    });
  }
  // The build will run on a machine of its own architecture, so the engine's emulator only has to make the image.
  if ((foreign === "auto" || foreign === "hybrid") && (await others?.hasMachinesFor?.(rootArch.name)))
    return { strategy: "native", rootArch };
  // Locales, file's magic and other data are the target's, and are stored in its byte order.
  const obstacle =
    whyNoNativePrograms(target.rebuildOf ?? target, own) ??
    (own.endian === rootArch.endian ? undefined : "its byte order is not the engine's");
  if (obstacle && foreign === "accelerated") throw refuse(obstacle);
  if (obstacle) return { strategy: "qemu", rootArch };
  return { strategy: foreign === "auto" ? "accelerated" : foreign, rootArch, nativeArch: own };
}

function whyNoNativePrograms(
  { release, archives }: Pick<Target, "release" | "archives">,
  own: Architecture,
): string | undefined {
  return archives[own.name] ? undefined : `${release.distro} ${release.codename} has no ${own.name} packages`;
}

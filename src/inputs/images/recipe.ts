import type { Reporters } from "../../base/reporter.js";
import type { Architecture } from "../../model/distros/release.js";
import type { Target } from "../../model/matrix.js";
import type { Strategy } from "../../model/report.js";
import type { Packaging, Scope } from "../../model/source.js";

/** What a build's image is made for. */
export interface Recipe {
  target: Target;
  strategy: Strategy;
  /** The architecture of the image: the target's, or for a cross build the engine's. */
  rootArch: Architecture;
  /** Set when the image is emulated and the release also has programs that the engine runs natively. */
  nativeArch?: Architecture;
  packaging: Pick<Packaging, "name" | "relations" | "folder">;
  scope: Scope;
  profiles: string[];
  /** Paths of .debs from this run. apt may choose them, and they win over the archive's. */
  builtDebs: string[];
  ccache: boolean;

  reporter: Reporters;
}

/** The processor that QEMU should model for an image. Undefined where it is not emulated, or any will do. */
export function qemuCpuFor({
  strategy,
  target,
  rootArch,
}: Pick<Recipe, "strategy" | "target" | "rootArch">): string | undefined {
  if (strategy === "native" || strategy === "cross") return undefined;
  return target.release.qemuCpu ?? rootArch.qemuCpu;
}

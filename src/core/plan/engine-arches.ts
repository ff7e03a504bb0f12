import { DebfarmError } from "../../base/failure.js";
import type { Foreign, Target } from "../../model/matrix.js";
import type { Engines } from "../../system/engine/engines.js";
import { isIndependent, type SourcePackage } from "./assignments.js";

/**
 * The architecture of each target's engine, where it decides who builds what. No more engines are asked
 * than that takes, since one that is down is slow to say so. Such a one is left out; its builds fail later.
 */
export async function engineArchesOf(
  engines: Pick<Engines, "of">,
  sourcePackages: SourcePackage[],
  targets: Target[],
  foreign?: Foreign,
): Promise<Map<Target, string>> {
  const arches = new Map<Target, string>();
  let lacksNative = targets.length > 1 && sourcePackages.some(isIndependent);
  for (const target of targets.toSorted((a, b) => Number(b.lead) - Number(a.lead))) {
    const mayCross = sourcePackages.length > 1 && (foreign ?? target.settings.foreign) === "cross";
    if (!lacksNative && !mayCross) continue;
    try {
      arches.set(target, (await engines.of(target).facts()).arch);
    } catch (error) {
      if (!(error instanceof DebfarmError && error.blame === "machine")) throw error;
    }
    lacksNative &&= arches.get(target) !== target.arch;
  }
  return arches;
}

import { setMaxListeners } from "node:events";
import { DebfarmError } from "../../base/failure.js";
import { isIndependent } from "../../core/plan/assignments.js";
import { checkPackageNames, nameOf } from "../../core/plan/source-packages.js";
import { withServices } from "../../core/session.js";
import { selectTargets } from "../../inputs/matrix/select.js";
import type { Matrix, Target } from "../../model/matrix.js";
import type { PlanOptions } from "../../model/plan.js";
import { distinctBuilds, sharesOf } from "../status/shares.js";

/** One target's builds, for a machine of their own. */
export interface CiJob {
  /** The target with hyphens, for names of jobs, folders and artifacts. */
  name: string;
  target: string;
  distro: string;
  codename: string;
  arch: string;
  /** What selects its builds, as arguments of `debfarm build`. */
  args: string[];
}

/** A job for each selected target that has something to build, whatever is cached. Needs no engine. */
export async function ciJobs(
  matrix: Matrix,
  options: Pick<PlanOptions, "selectors" | "packages" | "offline" | "signal"> = {},
): Promise<CiJob[]> {
  const { selectors = [], packages = [], offline } = options;
  const signal = AbortSignal.any(options.signal ? [options.signal] : []);
  setMaxListeners(0, signal);
  const targets = selectTargets(matrix, selectors);
  const shares = await withServices({ signal, offline }, (services) =>
    sharesOf(services, matrix, targets, { signal }),
  );
  checkPackageNames(packages, shares);
  const builds = distinctBuilds(shares).filter(
    (share) => packages.length === 0 || packages.includes(nameOf(share)),
  );
  if (matrix.file === undefined && builds.some((share) => !share.target.lead && !isIndependent(share))) {
    throw new DebfarmError("input", {
      kind: "no-matrix",
      message: "with no matrix file, each job would take itself for its release's lead",
      hint: "List the targets in a matrix.yaml; `debfarm init` writes one.",
    });
  }

  const names = new Map<Target, string[]>(targets.map((target) => [target, []]));
  for (const share of builds) names.get(share.target)?.push(nameOf(share));
  return [...names]
    .filter(([, some]) => some.length > 0)
    .map(([{ id, release, arch }, some]) => ({
      name: id.replaceAll("/", "-"),
      target: id,
      distro: release.distro,
      codename: release.codename,
      arch,
      args: [id, ...(some.length < matrix.packages.length ? some.flatMap((name) => ["-p", name]) : [])],
    }));
}

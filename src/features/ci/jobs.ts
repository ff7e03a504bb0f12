import { DebfarmError } from "../../base/failure.js";
import { isIndependent } from "../../core/plan/assignments.js";
import { assignmentsOf, distinctBuilds } from "../../core/plan/distinct-builds.js";
import { checkPackageNames, nameOf } from "../../core/plan/source-packages.js";
import { withSession } from "../../core/session.js";
import { selectTargets } from "../../inputs/matrix/select.js";
import type { Matrix, Target } from "../../model/matrix.js";
import type { PlanOptions } from "../../model/options.js";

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

  const targets = selectTargets(matrix, selectors);
  const assignments = await withSession({ signal: options.signal, offline }, (session) =>
    assignmentsOf(session, matrix, targets, { signal: session.signal }),
  );
  checkPackageNames(packages, assignments);
  const builds = distinctBuilds(assignments).filter(
    (assignment) => packages.length === 0 || packages.includes(nameOf(assignment)),
  );
  if (
    matrix.file === undefined &&
    builds.some((assignment) => !assignment.target.lead && !isIndependent(assignment))
  ) {
    throw new DebfarmError("input", {
      kind: "no-matrix",
      message: "with no matrix file, each job would take itself for its release's lead",
      hint: "List the targets in a matrix.yaml; `debfarm init` writes one.",
    });
  }

  const names = new Map<Target, string[]>(targets.map((target) => [target, []]));
  for (const assignment of builds) names.get(assignment.target)?.push(nameOf(assignment));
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

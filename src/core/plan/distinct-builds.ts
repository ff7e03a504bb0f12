import type { Preparer } from "../../inputs/source/prepared.js";
import { type Matrix, releaseName, type Target } from "../../model/matrix.js";
import type { Session } from "../session.js";
import { type Assignment, divide, isIndependent } from "./assignments.js";
import { byRelease } from "./jobs.js";
import { packageReader } from "./source-packages.js";

/**
 * What each of these targets would build of each source, asking no engine. A source with only
 * `Architecture: all` packages has an assignment on every target, as any one of them may build it.
 */
export async function assignmentsOf(
  session: Session,
  matrix: Matrix,
  targets: Target[],
  options: { out?: string; signal: AbortSignal; prepare?: Preparer },
): Promise<Assignment[]> {
  const read = packageReader(session, matrix, options);
  const siblings = byRelease(matrix.targets);
  const releases = [...byRelease(targets)].map(async ([id, some]) => {
    const lead = siblings.get(id)?.find((target) => target.lead) ?? some[0];
    const sourcePackages = await read(some);
    return some.flatMap((target) =>
      sourcePackages.map((sourcePackage) =>
        divide(sourcePackage, target, isIndependent(sourcePackage) ? target : lead),
      ),
    );
  });
  return (await Promise.all(releases)).flat();
}

/** The assignments that are builds, with one for each release of a source that has only `Architecture: all` packages. */
export function distinctBuilds(assignments: Assignment[]): Assignment[] {
  const builds = new Map<string, Assignment>();
  for (const assignment of assignments.filter(({ skip }) => !skip)) {
    const name = slotOf(assignment);
    if (!builds.has(name) || assignment.target.lead) builds.set(name, assignment);
  }
  return [...builds.values()];
}

/** Assignments that can stand in for each other have the same slot. */
export function slotOf(assignment: Assignment): string {
  const { target } = assignment;
  return `${assignment.source.packaging.name} ${isIndependent(assignment) ? releaseName(target) : target.id}`;
}

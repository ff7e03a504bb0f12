import type { Matrix } from "../../model/matrix.js";
import type { Assignment, ReleaseAssignments } from "./assignments.js";
import type { Order } from "./order.js";
import { nameOf } from "./source-packages.js";

/** The id of an assignment's job. */
export function idOf({ packages }: Matrix, assignment: Assignment): string {
  return packages.length > 1 ? `${nameOf(assignment)}:${assignment.target.id}` : assignment.target.id;
}

/** Tells why a build that was not selected is there, and what a selection without the lead lacks. */
export function notesOn(
  release: ReleaseAssignments,
  wanted: Set<Assignment>,
  { ordered, followUps }: Order,
  matrix: Matrix,
  followUpName?: string,
): Map<Assignment, string[]> {
  const leads = new Map(
    release.sourcePackages.map((sourcePackage) => [sourcePackage.spec, release.leadOf(sourcePackage)]),
  );
  const notes = new Map<Assignment, string[]>();
  for (const [assignment, needs] of ordered) {
    for (const [need, binary] of needs) {
      if (!wanted.has(need) && !notes.has(need))
        notes.set(need, [`not selected, but ${idOf(matrix, assignment)} needs its ${binary}`]);
    }
    const lead = leads.get(assignment.spec);
    if (!lead || ordered.has(lead) || !wanted.has(assignment)) continue;
    const lacking = [
      ...(lead.all.length > 0 ? [`the Architecture: all packages (${lead.all.join(", ")})`] : []),
      ...(lead.makes !== "binary" && !assignment.skip ? ["the source package"] : []),
    ];
    if (lacking.length > 0) notes.set(assignment, [`${lead.target.id} builds ${lacking.join(" and ")}`]);
  }
  for (const [assignment, needs] of followUps) {
    for (const [need, binary] of needs) {
      if (!wanted.has(need) && !notes.has(need))
        notes.set(need, [
          `not selected, but the ${followUpName} of ${idOf(matrix, assignment)} need its ${binary}`,
        ]);
    }
  }
  return notes;
}

import type { Order } from "../../features/checks/needs.js";
import type { Matrix } from "../../model/matrix.js";
import type { ReleaseShares, Share } from "./assignments.js";
import { nameOf } from "./source-packages.js";

/** The id of a share's job. */
export function idOf({ packages }: Matrix, share: Share): string {
  return packages.length > 1 ? `${nameOf(share)}:${share.target.id}` : share.target.id;
}

/** Tells why a build that was not selected is there, and what a selection without the lead lacks. */
export function notesOn(
  release: ReleaseShares,
  wanted: Set<Share>,
  { ordered, checkNeeds }: Order,
  matrix: Matrix,
): Map<Share, string[]> {
  const leads = new Map(release.members.map((member) => [member.spec, release.leadOf(member)]));
  const notes = new Map<Share, string[]>();
  for (const [share, needs] of ordered) {
    for (const [need, binary] of needs) {
      if (!wanted.has(need) && !notes.has(need))
        notes.set(need, [`not selected, but ${idOf(matrix, share)} needs its ${binary}`]);
    }
    const lead = leads.get(share.spec);
    if (!lead || ordered.has(lead) || !wanted.has(share)) continue;
    const lacking = [
      ...(lead.all.length > 0 ? [`the Architecture: all packages (${lead.all.join(", ")})`] : []),
      ...(lead.makes !== "binary" && !share.skip ? ["the source package"] : []),
    ];
    if (lacking.length > 0) notes.set(share, [`${lead.target.id} builds ${lacking.join(" and ")}`]);
  }
  for (const [share, needs] of checkNeeds) {
    for (const [need, binary] of needs) {
      if (!wanted.has(need) && !notes.has(need))
        notes.set(need, [`not selected, but the checks of ${idOf(matrix, share)} need its ${binary}`]);
    }
  }
  return notes;
}

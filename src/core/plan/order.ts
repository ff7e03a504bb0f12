import { DebfarmError } from "../../base/failure.js";
import type { Share } from "./assignments.js";
import type { Needs } from "./needs.js";
import { nameOf } from "./source-packages.js";

interface Visit {
  share: Share;
  needs: Needs;
  left: Iterator<Share, undefined>;
}

/** The wanted builds and all that they need, each after what it needs. */
export function inBuildOrder(wanted: Share[], needsOf: (share: Share) => Needs): Map<Share, Needs> {
  const ordered = new Map<Share, Needs>();
  const entered = new Set<Share>();
  const path: Visit[] = [];
  const enter = (share: Share): void => {
    if (ordered.has(share)) return;
    if (entered.has(share)) throw cycle(path.slice(path.findIndex((visit) => visit.share === share)));
    entered.add(share);
    const needs = needsOf(share);
    path.push({ share, needs, left: needs.keys() });
  };

  for (const share of wanted) {
    enter(share);
    for (let visit = path.at(-1); visit; visit = path.at(-1)) {
      const next = visit.left.next().value;
      if (next) {
        enter(next);
      } else {
        ordered.set(visit.share, visit.needs);
        path.pop();
      }
    }
  }
  return ordered;
}

function cycle(visits: Visit[]): DebfarmError {
  const { share: first } = visits[0] as Visit;
  const links = visits.map(({ share, needs }, index) => {
    const next = visits[index + 1]?.share ?? first;
    return `${nameOf(share)} needs ${needs.get(next)} from ${nameOf(next)}`;
  });
  const names = [...visits.map(({ share }) => share), first].map(nameOf);
  return new DebfarmError("input", {
    kind: "dependency-cycle",
    message: `the packages need each other in a cycle on ${first.target.id}: ${names.join(" -> ")} (${links.join("; ")})`,
    hint:
      "Drop one of these from Build-Depends or `install`, or mark it with a build profile such as <!nocheck> " +
      "and set `profiles`. A source that is left out of `packages` comes from the archive.",
    place: first.spec.place,
  });
}

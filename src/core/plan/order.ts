import { DebfarmError } from "../../base/failure.js";
import type { Assignment } from "./assignments.js";
import type { Needs } from "./needs.js";
import { nameOf } from "./source-packages.js";

interface Visit {
  assignment: Assignment;
  needs: Needs;
  left: Iterator<Assignment, undefined>;
}

/** The wanted builds and all that they need, each after what it needs. */
function inBuildOrder(
  wanted: Assignment[],
  needsOf: (assignment: Assignment) => Needs,
): Map<Assignment, Needs> {
  const ordered = new Map<Assignment, Needs>();
  const entered = new Set<Assignment>();
  const path: Visit[] = [];
  const enter = (assignment: Assignment): void => {
    if (ordered.has(assignment)) return;
    if (entered.has(assignment))
      throw cycle(path.slice(path.findIndex((visit) => visit.assignment === assignment)));
    entered.add(assignment);
    const needs = needsOf(assignment);
    path.push({ assignment, needs, left: needs.keys() });
  };

  for (const assignment of wanted) {
    enter(assignment);
    for (let visit = path.at(-1); visit; visit = path.at(-1)) {
      const next = visit.left.next().value;
      if (next) {
        enter(next);
      } else {
        ordered.set(visit.assignment, visit.needs);
        path.pop();
      }
    }
  }
  return ordered;
}

function cycle(visits: Visit[]): DebfarmError {
  const { assignment: first } = visits[0] as Visit;
  const links = visits.map(({ assignment, needs }, index) => {
    const next = visits[index + 1]?.assignment ?? first;
    return `${nameOf(assignment)} needs ${needs.get(next)} from ${nameOf(next)}`;
  });
  const names = [...visits.map(({ assignment }) => assignment), first].map(nameOf);
  return new DebfarmError("input", {
    kind: "dependency-cycle",
    message: `the packages need each other in a cycle on ${first.target.id}: ${names.join(" -> ")} (${links.join("; ")})`,
    hint:
      "Drop one of these from Build-Depends or `install`, or mark it with a build profile such as <!nocheck> " +
      "and set `profiles`. A source that is left out of `packages` comes from the archive.",
    place: first.spec.place,
  });
}

export interface Order {
  /** Each build after those that it needs. */
  ordered: Map<Assignment, Needs>;
  /** For the builds that have a follow-up task. These may form cycles, as such a task holds up no build. */
  followUps: Map<Assignment, Needs>;
}

/** The wanted builds, and all that they or their follow-up tasks need. */
export function orderOf(
  wanted: Assignment[],
  needsOf: (assignment: Assignment) => Needs,
  followUpNeedsOf?: (assignment: Assignment) => Needs | undefined,
): Order {
  if (!followUpNeedsOf) return { ordered: inBuildOrder(wanted, needsOf), followUps: new Map() };
  const needs = new Map<Assignment, Needs>();
  const followUps = new Map<Assignment, Needs>();
  const all = new Set(wanted);
  for (const assignment of all) {
    needs.set(assignment, needsOf(assignment));
    const later = followUpNeedsOf(assignment);
    if (later) followUps.set(assignment, later);
    for (const found of [needs, followUps])
      for (const need of found.get(assignment)?.keys() ?? []) all.add(need);
  }
  return { ordered: inBuildOrder([...all], (assignment) => needs.get(assignment) as Needs), followUps };
}

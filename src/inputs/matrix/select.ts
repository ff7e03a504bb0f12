import { DebfarmError, type Failure } from "../../base/failure.js";
import { closest, listed } from "../../base/wording.js";
import type { Matrix, Target } from "../../model/matrix.js";
import { quote } from "./problems.js";
import { matcher, type Selectable, selectorWords } from "./selector.js";

/** The targets that any selector matches, in the matrix's order. No selector means all. */
export function selectTargets(matrix: Matrix, selectors: string[]): Target[] {
  if (selectors.length === 0) return [...matrix.targets];
  const match = matcher(matrix.targets);
  const matches = selectors.map(match);
  const [first, ...more] = selectors
    .filter((_, index) => !matches[index]?.length)
    .map((each) => noMatch(each, matrix.targets));
  if (first) throw new DebfarmError("input", first, ...more);
  const selected = new Set(matches.flat());
  return matrix.targets.filter((target) => selected.has(target));
}

export function selectOneTarget(matrix: Matrix, selector: string): Target {
  const targets = selectTargets(matrix, [selector]);
  if (targets.length === 1 && targets[0]) return targets[0];
  throw new DebfarmError("input", {
    kind: "ambiguous-selector",
    message: `${quote(selector)} matches ${targets.length} targets, and this command takes one`,
    hint: `Choose one of: ${listed(targets.map(({ id }) => id))}.`,
  });
}

export function noMatch(selector: string, targets: Selectable[]): Failure {
  const parts = new Set(targets.flatMap(({ id }) => id.split("/")));
  const meant = selectorWords(selector)
    .map((word) => closest(word, parts) ?? word)
    .join("/");
  return {
    kind: "no-such-target",
    message: `${quote(selector)} matches no target${matcher(targets)(meant).length > 0 ? `; did you mean "${meant}"?` : ""}`,
    hint: `The targets are: ${listed([...new Set(targets.map(({ id }) => id))])}.`,
  };
}

import { debianArch } from "../../model/distros/architectures.js";
import type { Catalogue } from "./catalogue.js";
import type { Context } from "./context.js";
import type { Listing } from "./entries.js";
import { MATRIX_LIMITS, tooLarge } from "./limits.js";
import { noMatch } from "./select.js";
import { isGlob, matcher, selectorWords } from "./selector.js";
import { type Tree, treeAt } from "./tree.js";

export function withoutExcluded(
  listed: Listing[],
  selectors: string[],
  tree: Tree,
  catalogue: Catalogue,
  { problems }: Context,
): Listing[] {
  if (selectors.length === 0 || listed.length === 0) return listed;
  if (selectors.length > MATRIX_LIMITS.excludes) {
    throw tooLarge(
      tree.place,
      `exclude has more than ${MATRIX_LIMITS.excludes} selectors`,
      "Use wider ones, such as armel or */armel.",
    );
  }
  const candidates = listed.map(({ id, known, arch }) => ({ id, release: known.release, arch }));
  const match = matcher(candidates);
  const isName = (word: string): boolean =>
    Boolean(isGlob(word) || debianArch(word) || catalogue.findDistro(word) || catalogue.findRelease(word));
  // After an earlier mistake, a well-spelt selector may be meant for a target that was dropped.
  const mayLackTargets = problems.any;
  const excluded = new Set<string>();
  for (const [index, selector] of selectors.entries()) {
    const matches = match(selector);
    for (const { id } of matches) excluded.add(id);
    if (matches.length > 0 || (mayLackTargets && selectorWords(selector).every(isName))) continue;
    const { message, hint } = noMatch(selector, candidates);
    problems.add(treeAt(tree, index).place, message, hint);
  }
  const kept = listed.filter(({ id }) => !excluded.has(id));
  if (kept.length === 0 && !mayLackTargets) {
    problems.add(tree.place, "every target is excluded", "Narrow the selectors under `exclude`.");
  }
  return kept;
}

import { debianArch } from "../../model/distros/architectures.js";
import type { Distro } from "../../model/distros/distro.js";
import { type Catalogue, checkArch, type KnownRelease } from "./catalogue.js";
import type { Context } from "./context.js";
import { MATRIX_LIMITS, SPLIT_IT, tooLarge } from "./limits.js";
import type { Layer } from "./merged.js";
import { quote } from "./problems.js";
import type { WrittenEntry } from "./schema.js";
import { noMatch } from "./select.js";
import { isGlob, matcher, selectorWords } from "./selector.js";
import { type Tree, treeAt } from "./tree.js";
import { readArch } from "./values.js";

/** One target as an entry lists it. Whether its release has the architecture is not yet checked. */
export interface Listing {
  id: string;
  known: KnownRelease;
  arch: string;
  archTree: Tree;
  entry: Layer;
}

/** The product of each entry's distros, codenames and architectures, in the order written. */
export function listTargets(
  entries: (string | WrittenEntry)[],
  tree: Tree,
  catalogue: Catalogue,
  context: Context,
): Listing[] {
  const listings: Listing[] = [];
  let count = 0;
  for (const [index, written] of entries.entries()) {
    const entryTree = treeAt(tree, index);
    const entry =
      typeof written === "string" ? fromShortForm(written, entryTree, catalogue, context) : written;
    if (!entry) continue;
    const { distro, codename = [], arch: arches = [] } = entry;
    count += (distro?.length || 1) * codename.length * (arches.length || 1);
    if (count > MATRIX_LIMITS.targets) {
      throw tooLarge(entryTree.place, `the matrix has more than ${MATRIX_LIMITS.targets} targets`, SPLIT_IT);
    }
    if (typeof written !== "string") {
      context.require(entry.codename, entryTree, "codename", "Name a release, such as codename: trixie.");
      context.require(entry.arch, entryTree, "arch", "Name an architecture, such as arch: amd64.");
    }
    const layer = { written: entry, tree: entryTree };
    for (const known of releasesOf(entry, entryTree, catalogue, context)) {
      for (const [position, arch] of arches.entries()) {
        const id = `${known.distro.name}/${known.data.codename}/${arch}`;
        listings.push({ id, known, arch, archTree: treeAt(entryTree, "arch", position), entry: layer });
      }
    }
  }
  return listings;
}

export function exists({ known, arch, archTree }: Listing, context: Context): boolean {
  return context.problems.attempt(archTree.place, () => checkArch(known, arch)) !== undefined;
}

function fromShortForm(
  text: string,
  tree: Tree,
  catalogue: Catalogue,
  context: Context,
): WrittenEntry | undefined {
  const words = text.split(/[/:]/).map((word) => word.trim());
  const [arch = "", codename, distro] = words.toReversed();
  if (!codename || words.length > 3 || words.includes("") || (!distro && catalogue.findDistro(codename))) {
    context.problems.add(
      tree.place,
      `${quote(text)} is not a whole target`,
      "Write distro/codename/arch, such as debian/trixie/amd64.",
    );
    return undefined;
  }
  const name = context.problems.attempt(tree.place, () => readArch(arch));
  return { distro: distro ? [distro] : undefined, codename: [codename], arch: name ? [name] : [] };
}

function releasesOf(
  entry: WrittenEntry,
  tree: Tree,
  catalogue: Catalogue,
  { problems }: Context,
): KnownRelease[] {
  const named = entry.distro?.flatMap((word, index): Distro[] => {
    const distro = problems.attempt(treeAt(tree, "distro", index).place, () => catalogue.distro(word));
    return distro?.releases.length ? [distro] : [];
  });
  return (entry.distro?.length ? (named ?? []) : [undefined]).flatMap((distro) =>
    (entry.codename ?? []).flatMap(
      (word, index) =>
        problems.attempt(treeAt(tree, "codename", index).place, () => catalogue.release(word, distro)) ?? [],
    ),
  );
}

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

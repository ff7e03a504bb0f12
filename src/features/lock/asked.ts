// What a build asks for. A lock holds apt's and pip's answers, which fit for as long as this stays the same.
import type { Package } from "../../inputs/apt/package.js";
import { FETCHERS } from "../../inputs/fetch/fetchers.js";
import type { Recipe } from "../../inputs/images/recipe.js";
import { relationApplies } from "../../model/debian/applies.js";
import { parseRelations, type Relation } from "../../model/debian/relations.js";
import type { Archive } from "../../model/distros/release.js";
import type { Asked } from "./schema.js";

const SUFFIXES = { any: ["", "-Arch"], all: ["", "-Indep"], both: ["", "-Arch", "-Indep"] };

export interface Context {
  /** The image that the base is pulled from. */
  image?: string;
  /** The kinds of the Dockerfile's sections. */
  sections: string[];
  /** The .debs in `install`. */
  given: Package[];
}

export async function askedBy(recipe: Recipe, { image, sections, given }: Context): Promise<Asked> {
  const { target, packaging, scope, strategy, rootArch } = recipe;
  const { install, repos, fetch, record, toolchains = {} } = target.settings;
  const field = (name: string): string[] =>
    SUFFIXES[scope].flatMap((suffix) => relationsIn(packaging.relations[name + suffix] ?? "", recipe));
  const asked: Asked = {
    "Build-Depends": field("Build-Depends"),
    "Build-Conflicts": field("Build-Conflicts"),
    install: [
      ...install.flatMap((text) => relationsIn(text, recipe)),
      ...given.map(({ name, version, deb }) => `the file of ${name} ${version} (sha256 ${deb?.sha256})`),
    ],
    "the base": [sections[0] === "own" ? "the template's own" : image ? withoutRegistry(image) : "bootstrap"],
    "the template": [sections.join(" > ")],
    "the strategy": strategy === "cross" ? [`cross from ${rootArch.name}`] : [],
    "the distro's archive": (target.archives[target.arch] ?? []).map(describeArchive),
    repos: repos.flatMap((repo) =>
      repo.isBuiltIn ? [] : describeArchive(repo) + (repo.pin ? `, pin ${repo.pin}` : ""),
    ),
    network: record ? ["record"] : [],
    toolchains: Object.entries(toolchains).map((pair) => pair.join(" ")),
  };
  for (const [key, fetcher] of FETCHERS)
    if (fetcher.asked && fetch[key].length > 0) asked[`fetch.${key}`] = await fetcher.asked(fetch[key]);
  const entries = Object.entries(asked).filter(([, items]) => items.length > 0);
  return Object.fromEntries(entries.map(([label, items]) => [label, [...new Set(items)].sort()]));
}

/** Those that count for this architecture and these profiles, each in one spelling. */
function relationsIn(text: string, { target, profiles }: Recipe): string[] {
  return parseRelations(text)
    .map((group) => group.filter((relation) => relationApplies(relation, target.arch, profiles)))
    .filter((group) => group.length > 0)
    .map((group) => group.map(describeRelation).join(" | "));
}

export function describeRelation({ name, qualifier, operator, version }: Relation): string {
  return `${name}${qualifier ? `:${qualifier}` : ""}${operator ? ` (${operator} ${version})` : ""}`;
}

function describeArchive({ suite, components }: Archive): string {
  return [suite, ...components.toSorted()].join(" ");
}

/** A registry is a mirror like any other: the digest says what the image is. */
function withoutRegistry(image: string): string {
  return image.replace(/^(localhost|[^/]*[.:][^/]*)\//, "").replace(/^library\//, "");
}

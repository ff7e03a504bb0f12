import type { Place } from "../../base/failure.js";
import { quote, syntaxError, words } from "./syntax.js";
import { compareVersions, versionProblem } from "./version.js";

export type Operator = "<<" | "<=" | "=" | ">=" | ">>";

/** `name:qualifier (operator version) [architectures] <profiles> <profiles>` */
export interface Relation {
  name: string;
  qualifier?: string;
  operator?: Operator;
  version?: string;
  architectures?: string[];
  /** The relation holds when all terms of any one list do. */
  profiles?: string[][];
}

const RELATION =
  /^([a-z0-9][a-z0-9+.-]*)(?::([a-z0-9][a-z0-9-]*))?(?: ?\( ?(<<|<=|=|>=|>>|<|>) ?([^) ]+) ?\))?(?: ?\[([^\]]+)\])?(?: ?(<.*))?$/i;
const ARCHITECTURE = /^!?[a-z0-9][a-z0-9-]*$/i;
const EXAMPLE = 'Relations are separated by commas, and look like "foo (>= 1.0) [amd64] <!nocheck>".';

/** All the groups must hold; one alternative of a group is enough. */
export function parseRelations(text: string, place?: Place): Relation[][] {
  return text
    .split(",")
    .map((group) => words(group).join(" "))
    .filter((group) => group !== "")
    .map((group) => {
      // dpkg overlooks a bar with nothing after it.
      const alternatives = group.replace(/\|$/, "").split("|");
      return alternatives.map((alternative) => parseRelation(words(alternative).join(" "), place));
    });
}

function parseRelation(text: string, place?: Place): Relation {
  const [, name, qualifier, operator, version, architectures, profiles] = RELATION.exec(text) ?? [];
  const refusal = (why: string): Error =>
    syntaxError(`cannot read the relation ${quote(text)}${why}`, place, EXAMPLE);
  if (!name) throw refusal("");

  const relation: Relation = { name };
  if (qualifier) relation.qualifier = qualifier;
  if (operator && version) {
    const problem = versionProblem(version);
    if (problem) throw refusal(`: its version is not valid, as ${problem}`);
    // The obsolete < and > mean <= and >=.
    relation.operator = operator.replace(/^[<>]$/, "$&=") as Operator;
    relation.version = version;
  }
  if (architectures) {
    relation.architectures = words(architectures);
    const bad = relation.architectures.find((word) => !ARCHITECTURE.test(word));
    if (bad) throw refusal(`: ${quote(bad)} is not an architecture`);
  }
  if (profiles) relation.profiles = parseProfiles(profiles, place);
  return relation;
}

/** Reads a formula such as `<!nocheck> <stage1 cross>`. */
export function parseProfiles(text: string, place?: Place): string[][] {
  const pieces = text.split(/<([^<>]*)>/).map(words);
  const isList = (index: number): boolean => index % 2 === 1;
  if (pieces.some((piece, index) => piece.length > 0 !== isList(index))) {
    const hint = 'Put each list in angle brackets, as in "<!nocheck> <stage1 cross>".';
    throw syntaxError(`cannot read the build profiles ${quote(text)}`, place, hint);
  }
  return pieces.filter((_, index) => isList(index));
}

/** Whether a package of this version meets the relation's version constraint. */
export function satisfies(version: string, relation: Relation): boolean {
  if (relation.operator === undefined || relation.version === undefined) return true;
  const order = compareVersions(version, relation.version);
  return relation.operator.includes(order < 0 ? "<" : order > 0 ? ">" : "=");
}

/**
 * What a binary package's Depends or Provides in debian/control names, before the build has filled in its
 * substitution variables: versions are left out, and so is whatever cannot be read yet.
 */
export function namedRelations(text: string): Relation[][] {
  return text
    .replace(/\([^()]*\)/g, " ")
    .split(",")
    .map((group) => group.split("|").flatMap(readable))
    .filter((alternatives) => alternatives.length > 0);
}

function readable(alternative: string): Relation[] {
  if (alternative.includes("${")) return [];
  try {
    return parseRelations(alternative).flat();
  } catch {
    // dpkg-gencontrol has the last word on these fields, and says what is wrong.
    return [];
  }
}

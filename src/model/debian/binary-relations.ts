import { parseRelations, type Relation } from "./relations.js";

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

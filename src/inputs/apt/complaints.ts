import type { Operator, Relation } from "../../model/debian/relations.js";

/** One relation that apt could not meet. */
export interface Complaint {
  /** The package that has the relation. Absent when it is the source itself, or the matrix. */
  owner?: string;
  /** Conflicts or Breaks, rather than Depends. */
  conflict: boolean;
  alternatives: Relation[];
}

const FIELD = /^ +(?:(\S+) : )?(Pre-?Depends|Depends|Conflicts|Breaks): (.*)$/;
const RELATION = /^ *([a-z0-9][a-z0-9+.-]*)(?::([a-z0-9-]+))?(?: \((<<?|<=|=|>=|>>?) ([^)]+)\))?/;
const UNKNOWN = /^E: (?:Unable to locate package (\S+)|Package '(\S+)' has no installation candidate)/;
/** What apt calls the package that it makes up to hold the request. */
const REQUEST = /^(?:builddeps|satisfy):/;

function readRelation(text: string): Relation[] {
  const [, name, qualifier, operator, version] = RELATION.exec(text) ?? [];
  // apt writes the strict operators with one character.
  return name
    ? [{ name, qualifier, operator: operator?.replace(/^[<>]$/, "$&$&") as Operator, version }]
    : [];
}

/** Reads the list of unmet dependencies, which apt 2 and apt 3 print alike. */
export function readComplaints(aptOutput: string): Complaint[] {
  const complaints: Complaint[] = [];
  let owner: string | undefined;
  let continued = false;
  for (const line of aptOutput.split(/\r?\n/)) {
    const [, named, field, text] = FIELD.exec(line) ?? [];
    const unknown = UNKNOWN.exec(line);
    if (field && text) {
      if (named) owner = REQUEST.test(named) ? undefined : named;
      complaints.push({ owner, conflict: !field.endsWith("Depends"), alternatives: readRelation(text) });
    } else if (continued) {
      complaints.at(-1)?.alternatives.push(...readRelation(line));
    } else if (unknown) {
      complaints.push({ conflict: false, alternatives: readRelation(unknown[1] ?? unknown[2] ?? "") });
    }
    continued = (continued || field !== undefined) && line.endsWith(" or");
  }
  return complaints.filter(({ alternatives }) => alternatives.length > 0);
}

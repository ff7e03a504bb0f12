import type { Place } from "../../base/failure.js";
import type { BinaryPackage } from "../source.js";
import { parseDeb822, type Stanza } from "./deb822.js";
import { parseProfiles, parseRelations } from "./relations.js";
import { quote, syntaxError, words } from "./syntax.js";

export interface Control {
  name: string;
  maintainer?: string;
  /** The build relations that are set, under their usual spelling, each on one line. */
  relations: Record<string, string>;
  binaries: BinaryPackage[];
}

interface PlacedStanza {
  fields: Stanza;
  /** Where a field is, or else where the stanza starts. */
  placeOf(field: string): Place;
}

const RELATION_FIELDS = ["Build-Depends", "Build-Conflicts"].flatMap((field) => [
  field,
  `${field}-Arch`,
  `${field}-Indep`,
]);

// Far above any real package, and low enough to bound the memory that reading takes.
const MAX_FIELDS = 200_000;
const MAX_RELATION_CHARACTERS = 500_000;

/** Reads debian/control, and refuses what dpkg would stop at later. */
export function parseControl(text: string, file: string): Control {
  const [source, ...packages] = placedStanzas(text, file);
  if (!source) throw syntaxError("the control file is empty", { file }, 'It starts with "Source: NAME".');
  const name = packageName(source, "Source");
  if (packages.length === 0) {
    const hint = 'Add a blank line, and then a stanza that starts with "Package: NAME".';
    throw syntaxError("the control file describes no binary package", source.placeOf("Package"), hint);
  }
  const maintainer = source.fields.get("maintainer");
  return { name, maintainer, relations: buildRelations(source), binaries: packages.map(binaryPackage) };
}

function placedStanzas(text: string, file: string): PlacedStanza[] {
  const lines = new Map<Stanza, Map<string, number>>();
  let count = 0;
  parseDeb822(text, file, (stanza, name, line) => {
    if (++count > MAX_FIELDS)
      throw syntaxError(`more fields than the limit of ${MAX_FIELDS}`, { file, line });
    lines.set(stanza, (lines.get(stanza) ?? new Map<string, number>()).set(name, line));
  });
  return [...lines].map(([fields, lineOf]) => ({
    fields,
    placeOf: (field: string): Place => ({
      file,
      line: lineOf.get(field.toLowerCase()) ?? lineOf.values().next().value,
    }),
  }));
}

function required({ fields, placeOf }: PlacedStanza, field: string): string {
  const value = fields.get(field.toLowerCase());
  if (value) return value;
  const hint = "Add it, or remove the blank line that cuts the stanza in two.";
  throw syntaxError(`this stanza has no ${field} field`, placeOf(field), hint);
}

function packageName(stanza: PlacedStanza, field: string): string {
  const name = required(stanza, field);
  if (/^[a-z0-9][a-z0-9+.-]*$/.test(name)) return name;
  const hint = "Use lower-case letters, digits and + - . only, and start with a letter or digit.";
  throw syntaxError(`${quote(name)} is not a valid package name`, stanza.placeOf(field), hint);
}

/** A field that is split into words, which take far more memory than its text. */
function bounded({ fields, placeOf }: PlacedStanza, field: string): string {
  const value = fields.get(field.toLowerCase()) ?? "";
  if (value.length <= MAX_RELATION_CHARACTERS) return value;
  throw syntaxError(
    `${field} is longer than the limit of ${MAX_RELATION_CHARACTERS} characters`,
    placeOf(field),
  );
}

function buildRelations(stanza: PlacedStanza): Record<string, string> {
  const { placeOf } = stanza;
  const relations: Record<string, string> = {};
  for (const field of RELATION_FIELDS) {
    const groups = bounded(stanza, field)
      .split(",")
      .map((group) => words(group).join(" "));
    const line = groups.filter((group) => group !== "").join(", ");
    const parsed = parseRelations(line, placeOf(field));
    if (field.includes("Conflicts") && parsed.some((alternatives) => alternatives.length > 1)) {
      throw syntaxError(`${field} cannot have alternatives`, placeOf(field), 'Replace "|" with a comma.');
    }
    if (line) relations[field] = line;
  }
  return relations;
}

function binaryPackage(stanza: PlacedStanza): BinaryPackage {
  const binary = { name: packageName(stanza, "Package"), architectures: architectures(stanza) };
  const field = (name: string): string => words(bounded(stanza, name)).join(" ");
  const profiles = field("Build-Profiles");
  parseProfiles(profiles, stanza.placeOf("Build-Profiles"));
  const depends = [field("Pre-Depends"), field("Depends")].filter(Boolean).join(", ");
  const optional = {
    profiles,
    depends,
    recommends: field("Recommends"),
    provides: field("Provides"),
    multiArch: field("Multi-Arch"),
  };
  return { ...binary, ...Object.fromEntries(Object.entries(optional).filter(([, value]) => value)) };
}

function architectures(stanza: PlacedStanza): string[] {
  required(stanza, "Architecture");
  const list = words(bounded(stanza, "Architecture"));
  const place = stanza.placeOf("Architecture");
  const hint = 'Write "any", "all", or lower-case names with spaces between them, such as "amd64 arm64".';
  for (const word of list) {
    if (!/^[a-z0-9][a-z0-9-]*$/.test(word))
      throw syntaxError(`${quote(word)} is not an architecture`, place, hint);
    if (list.length > 1 && (word === "any" || word === "all")) {
      throw syntaxError(`the architecture "${word}" must stand alone`, place, hint);
    }
  }
  return list;
}

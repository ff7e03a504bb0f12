import { parseDeb822 } from "./deb822.js";
import { quote, syntaxError, words } from "./syntax.js";

export interface ChangedFile {
  name: string;
  size: number;
  sha256: string;
}

export interface Changes {
  source: string;
  version: string;
  distribution: string;
  files: ChangedFile[];
}

/** A build wrote the name, so it may not be a path, a hidden file or an option. */
export function isPlainName(name: string): boolean {
  return /^[A-Za-z0-9][A-Za-z0-9+.,:=@_~-]{0,254}$/.test(name);
}

export function parseChanges(text: string, file: string): Changes {
  const [stanza, ...others] = parseDeb822(text, file);
  if (!stanza || others.length > 0) throw syntaxError("a .changes file has exactly one stanza", { file });
  const field = (name: string): string => {
    const value = stanza.get(name.toLowerCase());
    if (!value) throw syntaxError(`the ${name} field is missing`, { file });
    return value;
  };
  const rows = (name: string): string[] =>
    field(name)
      .split("\n")
      .filter((row) => row !== "");

  const files = parseChecksums(rows("Checksums-Sha256"), file);
  const names = new Set(files.map(({ name }) => name));
  // dput and reprepro go by Files, so it may not name anything that was not checked.
  for (const row of stanza.has("files") ? rows("Files") : []) {
    const name = words(row).slice(4).join(" ");
    if (!names.has(name)) throw syntaxError(`Files lists ${quote(name)}, which has no SHA-256`, { file });
  }
  return {
    // A binary-only upload has "name (source version)".
    source: field("Source").replace(/ \(.*/s, ""),
    version: field("Version"),
    distribution: field("Distribution"),
    files,
  };
}

/** Reads the rows of a Checksums-Sha256 field. */
export function parseChecksums(rows: string[], file: string): ChangedFile[] {
  const files = rows.map((row) => parseChecksum(row, file));
  if (new Set(files.map(({ name }) => name)).size === files.length) return files;
  throw syntaxError("Checksums-Sha256 lists a file twice", { file });
}

function parseChecksum(row: string, file: string): ChangedFile {
  const [sha256 = "", size = "", ...rest] = words(row);
  const name = rest.join(" ");
  if (!/^[0-9a-f]{64}$/i.test(sha256) || !/^\d{1,15}$/.test(size)) {
    throw syntaxError(`expected a checksum, a size and a name, found ${quote(row)}`, { file });
  }
  if (!isPlainName(name)) throw syntaxError(`${quote(name)} is not a plain file name`, { file });
  return { name, size: Number(size), sha256: sha256.toLowerCase() };
}

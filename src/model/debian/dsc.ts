import { type ChangedFile, parseChecksums } from "./changes.js";
import { parseDeb822 } from "./deb822.js";
import { quote, syntaxError, words } from "./syntax.js";

export interface Dsc {
  format: string;
  files: ChangedFile[];
}

/** The others are unpacked by git or bzr, which would work on this machine with a stranger's repository. */
const TARBALL_FORMATS = ["1.0", "2.0", "3.0 (native)", "3.0 (quilt)"];

export function parseDsc(text: string, file: string): Dsc {
  const [stanza] = parseDeb822(text, file);
  const rows = (stanza?.get("checksums-sha256") ?? "").split("\n").filter((row) => row !== "");
  if (rows.length === 0) {
    const hint = "Name a .dsc that dpkg-source wrote. One from before 2008 has no SHA-256: pack it again.";
    throw syntaxError("this .dsc has no Checksums-Sha256 field", { file }, hint);
  }
  const files = parseChecksums(rows, file);
  const format = words(stanza?.get("format") ?? "1.0").join(" ");
  if (TARBALL_FORMATS.includes(format)) return { format, files };
  const hint = "Unpack it with `dpkg-source -x`, and name the folder.";
  throw syntaxError(`debfarm does not unpack the source format ${quote(format)}`, { file }, hint);
}

export interface OrigName {
  /** `NAME_UPSTREAMVERSION` */
  stem: string;
  /** Empty for the main tarball. */
  component: string;
  isSignature: boolean;
}

/** What the name of an orig tarball, or of its signature, says. */
export function parseOrigName(name: string): OrigName | undefined {
  const [, stem, component = "", signature] =
    /^([^/]+)\.orig(?:-([A-Za-z0-9-]+))?\.tar\.(?:gz|bz2|lzma|xz)(\.asc)?$/.exec(name) ?? [];
  return stem === undefined ? undefined : { stem, component, isSignature: signature !== undefined };
}

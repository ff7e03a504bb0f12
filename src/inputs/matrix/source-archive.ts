import { basename } from "node:path";
import { statIfThere } from "../../base/files.js";
import type { SourceArchive } from "../../model/matrix.js";
import type { Context } from "./context.js";
import { mistake, quote } from "./problems.js";
import { lastNameOf, readUrl } from "./values.js";

const TARBALL = /\.(tar(\.(gz|xz|bz2|lzma|zst))?|tgz|txz|tbz2?)$/i;

/** Undefined if `written` is meant as a folder. */
export function resolveArchive(
  written: string,
  sha256: string | undefined,
  context: Context,
): SourceArchive | undefined {
  const isUrl = /^[a-z][a-z+]*:\/\//i.test(written);
  const location = isUrl ? readUrl(written) : context.path(written);
  const name = isUrl ? lastNameOf(location) : basename(location);
  const isKnown = (/\.dsc$/i.test(name) || TARBALL.test(name)) && !/[/\p{Cc}]/u.test(name);
  const stats = isUrl ? undefined : statIfThere(location);
  if (!isUrl && (stats ? stats.isDirectory() : !isKnown)) return undefined;
  if (!isKnown) {
    throw mistake(
      `${quote(written)} is not a folder, and its name is not that of a .dsc file or a tarball`,
      "A tarball ends in .tar, .tar.gz, .tar.xz, .tar.bz2, .tar.zst or .tgz. Clone a git URL, and name the folder.",
    );
  }
  if (isUrl && sha256 === undefined) {
    throw mistake("a source that is downloaded needs its checksum", "Add `sha256` beside `path`.");
  }
  if (!isUrl) context.existing(written, "the source");
  return { kind: TARBALL.test(name) ? "tarball" : "dsc", location, name, sha256 };
}

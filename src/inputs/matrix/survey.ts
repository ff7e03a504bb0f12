import { readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { decodeText } from "../../base/text.js";
import { binariesFor } from "../../model/debian/applies.js";
import { parseControl } from "../../model/debian/control.js";
import { debianArch } from "../../model/distros/architectures.js";
import { DISTROS } from "../../model/distros/distros.js";
import type { Release } from "../../model/distros/release.js";
import { Catalogue } from "./catalogue.js";
import { defaultRelease } from "./implicit.js";

/** What `init` finds out about a repository. */
export interface Survey {
  /** Absolute. */
  source: string;
  /** Relative to `source`. Absent where the repository has no packaging yet. */
  packaging?: string;
  releases: { release: Release; arch: string }[];
}

/** A debian/ in one of these packages the whole repository. */
const PACKAGING_FOLDERS =
  /^(packag(e|es|ing)|pkgs?|dist|distros?|deploy|contrib|build|ci|scripts|tools|misc|linux|platforms?|install(ers?)?|releases?|support|extras?|res(ources)?|\.[^/]+)(\/|$)/;

/** `found` has the packaging folders of `project`, the likeliest first. */
export function survey(project: string, found: string[]): Survey {
  const catalogue = new Catalogue(DISTROS);
  const [first] = found;
  const folder = join(project, first ?? "debian");
  const patterns = found.map((each) => releasePattern(each, catalogue));
  const pattern = patterns[0]?.pattern;
  if (pattern) {
    const releases = found.flatMap((each, index) => {
      const named = patterns[index];
      return named?.pattern === pattern ? [withArch(named.release, join(project, each))] : [];
    });
    return { source: project, packaging: pattern, releases };
  }
  const releases = [withArch(defaultRelease(folder, catalogue).release, folder)];
  const isSubproject = first && basename(first) === "debian" && !PACKAGING_FOLDERS.test(first);
  return isSubproject
    ? { source: dirname(folder), packaging: "debian", releases }
    : { source: project, packaging: first, releases };
}

/** packaging/bookworm is packaging/{{codename}}. */
function releasePattern(
  path: string,
  catalogue: Catalogue,
): { pattern: string; release: Release } | undefined {
  for (const { 0: word, index } of path.matchAll(/[a-z]+/g)) {
    const release = catalogue.findRelease(word)?.release;
    if (release?.codename !== word) continue;
    return { pattern: `${path.slice(0, index)}{{codename}}${path.slice(index + word.length)}`, release };
  }
  return undefined;
}

/** This machine's architecture where the packages allow it, so that the first build needs no emulator. */
function withArch(release: Release, packaging: string): { release: Release; arch: string } {
  const host = debianArch(process.arch);
  const choices = release.architectures.toSorted((a, b) => Number(b === host) - Number(a === host));
  const file = join(packaging, "control");
  try {
    const { binaries } = parseControl(decodeText(readFileSync(file), file, { latin1: true }), file);
    choices.unshift(...choices.filter((arch) => binariesFor(binaries, arch, []).any.length > 0));
  } catch {
    // The first build reports a missing or broken control file.
  }
  return { release, arch: choices[0] ?? "amd64" };
}

import { withoutCredentials } from "../../base/credentials.js";
import type { Archive } from "../../model/distros/release.js";
import type { Target } from "../../model/matrix.js";
import type { Download } from "../../system/net/faults.js";
import { debFileName, type Package } from "../apt/package.js";

interface ArchiveBase {
  full: string;
  /** Without credentials. */
  plain: string;
  movesTo?: string;
}

const archiveBases = new WeakMap<Target, ArchiveBase[]>();

/** Stored solutions hold no credentials, so those of the package's archive are put back. */
export function downloadOf(wanted: Package, target: Target): Download {
  const { url = "", sha256 = "", size } = wanted.deb ?? {};
  const base = basesOf(target).find(({ plain }) => url.startsWith(plain));
  return {
    url: base ? base.full + url.slice(base.plain.length) : url,
    ...(base?.movesTo && { movesTo: `${base.movesTo}/${url.slice(base.plain.length)}` }),
    sha256,
    size,
    name: debFileName(wanted),
  };
}

/** The distro's archives for every architecture, and those of its native programs. */
export function allArchives({ archives, rebuildOf }: Target): Archive[] {
  return [archives, rebuildOf?.archives ?? {}].flatMap((byArch) => Object.values(byArch).flat());
}

/** The URLs of a target's archives, longest first. Kept, since every package of a build asks. */
function basesOf(target: Target): ArchiveBase[] {
  const known = archiveBases.get(target);
  if (known) return known;
  const archives = [...target.settings.repos, ...allArchives(target)];
  const bases = [...new Map(archives.map(({ url, movesTo }) => [url.replace(/\/*$/, "/"), movesTo]))]
    .map(([full, movesTo]) => ({ full, plain: withoutCredentials(full), movesTo }))
    .sort((a, b) => b.plain.length - a.plain.length || b.full.length - a.full.length);
  archiveBases.set(target, bases);
  return bases;
}

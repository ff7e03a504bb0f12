// Packages that this run has built: apt may choose them, and they win over the archive's whatever their versions.
import { aptName, type Installed, type Package } from "../apt/package.js";
import type { Solution } from "../apt/solution.js";

/** Those that have to replace a package that the image already has, by whether apt can tell the two apart. */
export function replacements(
  built: Package[],
  installed: Installed,
  rootArch: string,
): { otherVersion: Package[]; sameVersion: Package[] } {
  const present = new Map(installed.packages.map((found) => [aptName(found, rootArch), found]));
  const rivalOf = (own: Package): Package | undefined => present.get(aptName(own, rootArch));
  const replacing = built.filter((own) => rivalOf(own) && rivalOf(own)?.deb?.sha256 !== own.deb?.sha256);
  return {
    otherVersion: replacing.filter((own) => rivalOf(own)?.version !== own.version),
    sameVersion: replacing.filter((own) => rivalOf(own)?.version === own.version),
  };
}

/** A stored solution remembers where a loose .deb was when apt chose it, which may be gone. */
export function relocated(solution: Solution, local: Package[]): Solution {
  const current = new Map(local.map((own) => [own.deb?.sha256, own]));
  return {
    ...solution,
    install: solution.install.map((chosen) => current.get(chosen.deb?.sha256) ?? chosen),
  };
}

/** The archive's versions of a built package are not to be had, so an explanation must not count on them. */
export function onlyBuiltVersions(
  available: Record<string, string[]>,
  built: Package[],
): Record<string, string[]> {
  const own = built.filter(({ name }) => Object.hasOwn(available, name));
  return { ...available, ...Object.fromEntries(own.map(({ name, version }) => [name, [version]])) };
}

// The .debs that a build may install and that are in no archive. They win over the archive's, whatever their versions.

import type { Reporter } from "../../base/reporter.js";
import { describeDeb } from "../apt/local-debs.js";
import { aptName, type Installed, type Package } from "../apt/package.js";
import type { AptRunner } from "../apt/runner.js";
import type { Solution } from "../apt/solution.js";
import type { AptIndexes } from "../apt/solve.js";
import type { Recipe } from "./recipe.js";

/** The .debs in `install` that fit the image: one list may serve several architectures. */
export async function givenPackages(
  { target, rootArch }: Recipe,
  apt: AptRunner,
  reporter: Reporter,
): Promise<Package[]> {
  const files = target.settings.installFiles.map((file) => describeDeb(apt, file, reporter));
  return (await Promise.all(files)).filter(({ arch }) => ["all", rootArch.name, target.arch].includes(arch));
}

/** Those of this run's .debs that fit the image. A file in `install` wins over one of the same name. */
export async function builtPackages(
  { builtDebs, target }: Recipe,
  { apt, arch, local }: Omit<AptIndexes, "lists">,
  reporter: Reporter,
): Promise<Package[]> {
  const given = new Set(local.map((file) => aptName(file, arch)));
  const all = await Promise.all(builtDebs.map((file) => describeDeb(apt, file, reporter)));
  return all.filter((own) => ["all", arch, target.arch].includes(own.arch) && !given.has(aptName(own, arch)));
}

/** The loose packages that have to replace a package that the image already has, by whether apt can tell the two apart. */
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

import type { BinaryPackage } from "../source.js";
import { parseProfiles, type Relation } from "./relations.js";

/** From dpkg's tupletable: the Linux architectures whose name is not that of their CPU. */
const ABI_AND_CPU = new Map<string, [abi: string, cpu: string]>([
  ["armel", ["eabi", "arm"]],
  ["armhf", ["eabihf", "arm"]],
  ["mips64", ["abi64", "mips64"]],
  ["mips64el", ["abi64", "mips64el"]],
  ["powerpcspe", ["spe", "powerpc"]],
  ["x32", ["x32", "amd64"]],
]);

/** Whether a GNU/Linux architecture is this name, or is covered by this wildcard (linux-any, any-arm). */
export function matchesArchitecture(arch: string, pattern: string): boolean {
  if (pattern === arch || pattern === `linux-${arch}`) return true;
  const parts = pattern.split("-");
  if (!parts.includes("any") || parts.length > 4) return false;
  const [abi, cpu] = ABI_AND_CPU.get(arch) ?? ["base", arch];
  const tuple = [abi, "gnu", "linux", cpu].slice(-parts.length);
  return parts.every((part, index) => part === "any" || part === tuple[index]);
}

function matchesProfiles(formula: string[][], profiles: string[]): boolean {
  const holds = (term: string): boolean =>
    term.startsWith("!") ? !profiles.includes(term.slice(1)) : profiles.includes(term);
  return formula.length === 0 || formula.some((terms) => terms.every(holds));
}

function matchesRestriction(restriction: string[], arch: string): boolean {
  const first = restriction.find((word) => matchesArchitecture(arch, word.toLowerCase().replace(/^!/, "")));
  return first ? !first.startsWith("!") : restriction.some((word) => word.startsWith("!"));
}

/** Whether a build dependency counts for this architecture and these profiles. */
export function relationApplies(relation: Relation, arch: string, profiles: string[]): boolean {
  if (relation.architectures && !matchesRestriction(relation.architectures, arch)) return false;
  return matchesProfiles(relation.profiles ?? [], profiles);
}

/** The names of the packages that a build makes: those for this architecture, and those for all. */
export function binariesFor(
  binaries: BinaryPackage[],
  arch: string,
  profiles: string[],
): { any: string[]; all: string[] } {
  const built = binaries.filter((binary) => matchesProfiles(parseProfiles(binary.profiles ?? ""), profiles));
  const named = (matches: (word: string) => boolean): string[] =>
    built.filter((binary) => binary.architectures.some(matches)).map((binary) => binary.name);
  return { any: named((word) => matchesArchitecture(arch, word)), all: named((word) => word === "all") };
}

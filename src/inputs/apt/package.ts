import { digestOf } from "../../base/hash.js";
import type { Stanza } from "../../model/debian/deb822.js";
import { withoutEpoch } from "../../model/debian/version.js";

/** What apt needs to know about an installed package, and what acceleration needs. */
const KEPT_FIELDS = [
  "multi-arch",
  "essential",
  "source",
  "section",
  "installed-size",
  "provides",
  "pre-depends",
  "depends",
  "conflicts",
  "breaks",
  "replaces",
  "built-using",
];

export interface Deb {
  /** Without credentials. */
  url: string;
  sha256: string;
  size: number;
}

export interface Package {
  name: string;
  version: string;
  arch: string;
  fields: Record<string, string>;
  /** Absent for a package that came with an image. */
  deb?: Deb;
}

/** The packages of an image. */
export interface Installed {
  packages: Package[];
  /** Covers `packages`, whatever mirror they came from. */
  digest: string;
}

export const NOTHING_INSTALLED: Installed = { packages: [], digest: "" };

export function packageOf(stanza: Stanza, deb?: Deb): Package {
  const field = (name: string): string => stanza.get(name)?.replaceAll("\n", " ") ?? "";
  return {
    name: field("package"),
    version: field("version"),
    arch: field("architecture"),
    fields: Object.fromEntries(
      KEPT_FIELDS.filter((name) => stanza.has(name)).map((name) => [name, field(name)]),
    ),
    deb,
  };
}

export function installedOf(packages: Package[]): Installed {
  const lines = packages.map((p) => `${p.name} ${p.version} ${p.arch} ${p.deb?.sha256 ?? ""}`);
  return { packages, digest: digestOf(lines.sort()) };
}

/** As apt writes it: qualified only when the package is not the root's own architecture. */
export function aptName({ name, arch }: Package, rootArch: string): string {
  return arch === rootArch || arch === "all" ? name : `${name}:${arch}`;
}

export function debFileName({ name, version, arch }: Package): string {
  return `${name}_${withoutEpoch(version)}_${arch}.deb`;
}

/** Each `name (= version)` in a Provides or Built-Using field. */
export function exactVersionsIn(field = ""): [name: string, version: string][] {
  return [...field.matchAll(/([^\s,]+) \(= ([^)]+)\)/g)].map(([, name = "", version = ""]) => [
    name,
    version,
  ]);
}

export function formatStanza({ name, version, arch, fields }: Package, more: Record<string, string>): string {
  const all = { package: name, version, architecture: arch, ...fields, ...more };
  return `${Object.entries(all)
    .map(([field, value]) => `${field}: ${value}\n`)
    .join("")}\n`;
}

// apt's own words for a set of archives.

import { withoutCredentials } from "../../base/credentials.js";
import type { Archive } from "../../model/distros/release.js";
import type { Key } from "./key.js";

/** Archives that one key signs, for one architecture. */
export interface IndexSource {
  archives: Archive[];
  arch: string;
  key: Key;
}

export function sourcesLine({ url, suite, components, ended }: Archive, ...options: string[]): string {
  const all = [...options, ...(ended ? ["check-valid-until=no"] : [])];
  return `deb [${all.join(" ")}] ${[withoutCredentials(url), suite, ...components].join(" ")}\n`;
}

export function sourcesList({ archives, arch }: IndexSource, ...options: string[]): string {
  return archives.map((archive) => sourcesLine(archive, `arch=${arch}`, ...options)).join("");
}

export function aptOptions(rootArch: string, architectures: string[]): string {
  const list = [...new Set([rootArch, ...architectures])].map((arch) => `"${arch}";`).join(" ");
  return `APT::Architecture "${rootArch}";\nAPT::Architectures { ${list} };\n`;
}

/** With the archives of these suites where their distro keeps ended releases. */
export function afterMove(source: IndexSource, suites: string[] = []): IndexSource {
  const archives = source.archives.map(({ movesTo, ...archive }) =>
    movesTo && suites.includes(archive.suite) ? { ...archive, url: movesTo, ended: true } : archive,
  );
  return { ...source, archives };
}

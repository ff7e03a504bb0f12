// The files that apt reads, as https://wiki.debian.org/DebianRepository/Format and sources.list(5) have them.

import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { sha256 } from "../../../base/hash.js";
import { compareVersions } from "../../../model/debian/version.js";
import type { Entry, State, Suite } from "./state.js";

/** The first releases whose apt reads a key that stands in the .sources file itself. */
const INLINE_KEY_SINCE: Record<string, number> = { debian: 12, raspios: 12, ubuntu: 22.04 };

export interface Index {
  /** Relative to the suite's folder. */
  path: string;
  bytes: Buffer;
  sha256: string;
}

export function indexesOf(suite: Suite): Index[] {
  const entries = suite.entries.toSorted(inOrder);
  const ofKind = (kind: Entry["kind"]): Entry[] => entries.filter((entry) => entry.kind === kind);
  const binaries = (folder: string, some: Entry[]): Index[] =>
    architecturesOf(suite).flatMap((name) =>
      index(
        `${folder}/binary-${name}/Packages`,
        some.filter(({ arch }) => arch === name || arch === "all"),
      ),
    );
  const forInstaller = ofKind("udeb");
  return [
    ...binaries("main", ofKind("deb")),
    ...(forInstaller.length > 0 ? binaries("main/debian-installer", forInstaller) : []),
    ...index("main/source/Sources", ofKind("source")),
  ];
}

export function releaseFile(origin: string, suite: Suite, indexes: Index[], date: number): string {
  const lines = [
    `Origin: ${origin}`,
    `Label: ${origin}`,
    `Suite: ${suite.codename}`,
    `Codename: ${suite.codename}`,
    `Date: ${new Date(date).toUTCString().replace("GMT", "+0000")}`,
    `Architectures: ${architecturesOf(suite).join(" ")}`,
    "Components: main",
    "Acquire-By-Hash: yes",
    "SHA256:",
    ...indexes.map(({ path, bytes, sha256 }) => ` ${sha256} ${bytes.length} ${path}`),
  ];
  return `${lines.join("\n")}\n`;
}

/** `all` has an index of its own too, for machines of an architecture that the matrix does not list. */
function architecturesOf({ architectures, entries }: Suite): string[] {
  const binaries = entries.filter(({ kind }) => kind !== "source");
  return [...new Set([...architectures, ...binaries.map(({ arch }) => arch)])].sort();
}

function index(path: string, entries: Entry[]): Index[] {
  const plain = Buffer.from(entries.map(({ stanza }) => `${stanza}\n`).join(""));
  const packed = gzipSync(plain, { level: 9 });
  return [
    { path, bytes: plain, sha256: sha256(plain) },
    { path: `${path}.gz`, bytes: packed, sha256: sha256(packed) },
  ];
}

function inOrder(a: Entry, b: Entry): number {
  if (a.name !== b.name) return a.name < b.name ? -1 : 1;
  return compareVersions(a.version, b.version) || (a.arch < b.arch ? -1 : 1);
}

/** What a user puts into /etc/apt/sources.list.d. */
export function sourcesFile(repo: string, { origin, url }: State, suite: Suite, publicKey: string): string {
  const keyLines = publicKey.trimEnd().split("\n");
  const signedBy =
    Number.parseFloat(suite.number) < (INLINE_KEY_SINCE[suite.distro] ?? 0)
      ? [`Signed-By: /etc/apt/keyrings/${origin}.asc`]
      : ["Signed-By:", ...keyLines.map((line) => ` ${line.trim() || "."}`)];
  const lines = [
    `Types: deb${suite.entries.some(({ kind }) => kind === "source") ? " deb-src" : ""}`,
    `URIs: ${url ?? pathToFileURL(repo).href}`,
    `Suites: ${suite.codename}`,
    "Components: main",
    ...signedBy,
  ];
  return `${lines.join("\n")}\n`;
}

import { quote } from "./syntax.js";

interface Version {
  epoch?: string;
  upstream: string;
  revision?: string;
}

function split(version: string): Version {
  const colon = version.indexOf(":");
  const rest = version.slice(colon + 1);
  const hyphen = rest.lastIndexOf("-");
  return {
    epoch: colon < 0 ? undefined : version.slice(0, colon),
    upstream: hyphen < 0 ? rest : rest.slice(0, hyphen),
    revision: hyphen < 0 ? undefined : rest.slice(hyphen + 1),
  };
}

/** The version as file names have it. */
export function withoutEpoch(version: string): string {
  return version.slice(version.indexOf(":") + 1);
}

export function upstreamVersion(version: string): string {
  return split(version).upstream;
}

/** Why dpkg would refuse this version, if it would. */
export function versionProblem(version: string): string | undefined {
  const { epoch, upstream, revision } = split(version);
  const illegal = /[^-+:.0-9a-zA-Z~]/u.exec(version);
  if (version === "") return "it is empty";
  if (illegal) return `it holds ${quote(illegal[0])}, and only letters, digits and . + - ~ are allowed`;
  if (epoch !== undefined && !/^\d+$/.test(epoch)) return "the epoch before the colon is not a number";
  if (Number(epoch) >= 2 ** 31) return "the epoch before the colon is too large";
  if (!/^\d/.test(upstream)) return "it does not start with a digit";
  if (revision === "") return "it ends in a hyphen";
  if (revision?.includes(":")) return "its revision holds a colon";
  return undefined;
}

/** -1, 0 or 1 as `a` is older than, the same as or newer than `b`. */
export function compareVersions(a: string, b: string): number {
  const left = split(a);
  const right = split(b);
  return (
    comparePart(left.epoch, right.epoch) ||
    comparePart(left.upstream, right.upstream) ||
    comparePart(left.revision, right.revision)
  );
}

/** A part is text and numbers in turn. */
function comparePart(a = "", b = ""): number {
  const left = a.split(/(\d+)/);
  const right = b.split(/(\d+)/);
  for (let i = 0; i < Math.max(left.length, right.length); i++) {
    const order = (i % 2 === 0 ? compareText : compareNumbers)(left[i] ?? "", right[i] ?? "");
    if (order !== 0) return order;
  }
  return 0;
}

function compareNumbers(a: string, b: string): number {
  return Math.sign(Number(BigInt(a) - BigInt(b)));
}

function compareText(a: string, b: string): number {
  for (let i = 0; i < Math.max(a.length, b.length); i++) {
    if (a[i] !== b[i]) return Math.sign(weight(a[i]) - weight(b[i]));
  }
  return 0;
}

/** A tilde sorts before the end of the text, and letters before other characters. */
function weight(character: string | undefined): number {
  if (character === undefined) return 0;
  if (character === "~") return -1;
  return character.charCodeAt(0) + (/[A-Za-z]/.test(character) ? 0 : 256);
}

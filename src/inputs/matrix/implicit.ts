import { readFileSync } from "node:fs";
import { join } from "node:path";
import { decodeText } from "../../base/text.js";
import { debianArch } from "../../model/distros/architectures.js";
import { DEBIAN } from "../../model/distros/debian.js";
import { DISTROS } from "../../model/distros/distros.js";
import { Catalogue, checkArch, type KnownRelease } from "./catalogue.js";
import { mistake, Problems, quote } from "./problems.js";
import { isGlob, matcher, selectorWords } from "./selector.js";
import { readArch } from "./values.js";

/** The release that the changelog's top entry names by codename, else Debian stable. */
export function defaultRelease(
  packagingFolder: string,
  catalogue: Catalogue = new Catalogue(DISTROS),
): KnownRelease {
  const word = changelogDistribution(join(packagingFolder, "changelog"));
  const named = catalogue.findRelease(word);
  return named?.data.codename === word && !named.data.isOnlyByName
    ? named
    : catalogue.release("stable", DEBIAN);
}

function changelogDistribution(file: string): string {
  try {
    const text = decodeText(readFileSync(file), file, { latin1: true });
    return /^\w\S* +\([^()\s]+\)\s+([^\s;]+)/m.exec(text)?.[1]?.toLowerCase() ?? "";
  } catch {
    // Reading the source reports a missing or broken changelog, and better.
    return "";
  }
}

/** The targets that selectors stand for where there is no matrix file. */
export async function implicitTargets(
  root: string,
  selectors: string[],
  engineArch: () => Promise<string>,
): Promise<string[]> {
  const catalogue = new Catalogue(DISTROS);
  const problems = new Problems();
  const fallback = defaultRelease(join(root, "debian"), catalogue);
  const wanted = selectors.flatMap(
    (each) => problems.attempt(undefined, () => interpret(each, fallback, catalogue)) ?? [],
  );
  problems.throwIfAny();
  if (selectors.length === 0) wanted.push({ known: fallback });

  let native: string | undefined;
  const ids: string[] = [];
  for (const { known, arch } of wanted) {
    const { distro, codename, architectures } = known.release;
    const own = architectures.filter((each) => !known.distro.basedOn?.architectures.includes(each));
    const only = own.length === 1 ? own[0] : undefined;
    if (!arch && !only) native ??= readArch(await engineArch());
    ids.push(`${distro}/${codename}/${checkArch(known, arch ?? only ?? native ?? "")}`);
  }
  return ids;
}

interface Wanted {
  known: KnownRelease;
  arch?: string;
}

function interpret(selector: string, fallback: KnownRelease, catalogue: Catalogue): Wanted[] {
  const words = selectorWords(selector);
  if (words.length === 0 || words.length > 3) throw needsCodename(selector);
  if (words.some(isGlob)) return interpretGlob(selector, words, catalogue);
  const last = words.at(-1) ?? "";
  const startsWithRelease = words.length === 2 && catalogue.findRelease(words[0] ?? "");
  const arch =
    words.length === 3 || startsWithRelease || debianArch(last) ? readArch(words.pop() ?? "") : undefined;
  const distro =
    words.length === 2 || catalogue.findDistro(words[0] ?? "")
      ? catalogue.distro(words.shift() ?? "")
      : undefined;
  if (words[0]) return [{ known: catalogue.release(words[0], distro), arch }];
  if (!distro || distro === fallback.distro) return [{ known: fallback, arch }];
  throw needsCodename(selector);
}

/** A glob can only choose among the architectures of a release that the selector names. */
function interpretGlob(selector: string, words: string[], catalogue: Catalogue): Wanted[] {
  const distro = catalogue.findDistro(words[0] ?? "");
  const known = words.map((word) => catalogue.findRelease(word, distro)).find(Boolean);
  if (!known) throw needsCodename(selector);
  const { release } = known;
  const all = release.architectures.map((arch) => ({
    id: `${release.distro}/${release.codename}/${arch}`,
    release,
    arch,
  }));
  const matched = matcher(all)(selector).map(({ arch }) => ({ known, arch }));
  if (matched.length > 0) return matched;
  throw mistake(
    `${quote(selector)} matches no target`,
    `${release.codename} has: ${release.architectures.join(", ")}.`,
  );
}

function needsCodename(selector: string): Error {
  return mistake(
    `there is no matrix file, and ${quote(selector)} names no release`,
    "Name one, such as trixie or ubuntu/noble/arm64, or write a matrix with `debfarm init`.",
  );
}

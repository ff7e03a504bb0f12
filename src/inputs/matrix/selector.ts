import { orUndefined } from "../../base/failure.js";
import { debianArch } from "../../model/distros/architectures.js";
import { DISTROS, findDistro, findRelease } from "../../model/distros/distros.js";
import type { Release } from "../../model/distros/release.js";

/** What a selector looks at. */
export interface Selectable {
  id: string;
  release: Release;
  arch: string;
}

export function selectorWords(selector: string): string[] {
  return selector
    .toLowerCase()
    .split(/[/:]/)
    .map((word) => word.trim())
    .filter((word) => word !== "");
}

export function isGlob(word: string): boolean {
  return /[*?[{]/.test(word);
}

/** Returns a function that gives the targets that a selector matches, in their order. */
export function matcher<T extends Selectable>(targets: T[]): (selector: string) => T[] {
  // Whole targets are looked up, so that a long list of them takes linear time.
  const byId = new Map<string, T[]>(targets.map(({ id }) => [id, []]));
  for (const target of targets) byId.get(target.id)?.push(target);
  return (selector) => {
    const words = selectorWords(selector);
    const exact = byId.get(words.join("/"));
    if (exact) return exact;
    if (words.length === 0) return [];
    const tests = words.filter((word) => word !== "**").map(wordTest);
    const whole = isGlob(selector) ? globPattern(words.join("/")) : undefined;
    return targets.filter((target) => whole?.test(target.id) || matchesInOrder(tests, target));
  };
}

type WordTest = (target: Selectable) => [distro: boolean, release: boolean, arch: boolean];

function wordTest(word: string): WordTest {
  if (isGlob(word)) {
    const pattern = globPattern(word);
    const fits = (name: string): boolean => pattern?.test(name) ?? false;
    return ({ release, arch }) => [
      fits(release.distro),
      fits(release.codename) || fits(release.number),
      fits(arch),
    ];
  }
  const distro = findDistro(word)?.name ?? word;
  const codenames = new Map(DISTROS.map((each) => [each.name, findRelease(each, word)?.codename]));
  const wantedArch = debianArch(word);
  return ({ release, arch }) => [
    release.distro === distro,
    [word, codenames.get(release.distro)].includes(release.codename) || release.number === word,
    arch === wantedArch,
  ];
}

/** Each word must fit a later part of the target than the word before it. */
function matchesInOrder(tests: WordTest[], target: Selectable): boolean {
  let part = -1;
  return tests.every((test) => {
    part = test(target).indexOf(true, part + 1);
    return part >= 0;
  });
}

/** `*`, `?`, `[abc]` and `{a,b}`. Undefined where brackets do not pair up, or so many stars would take ages to match. */
function globPattern(glob: string): RegExp | undefined {
  const source = glob.replace(/\[!?[\w-]+\]|\*+|\W/g, (token) => {
    if (token.length > 1 && token.startsWith("[")) return token.replace("!", "^");
    if (token.startsWith("*")) return ".*";
    return { "?": ".", "{": "(?:", "}": ")", ",": glob.includes("{") ? "|" : "," }[token] ?? `\\${token}`;
  });
  if (source.split(".*").length > 8) return undefined;
  return orUndefined(() => new RegExp(`^(?:${source})$`));
}

import { listed } from "../../base/wording.js";
import type { Distro, ReleaseData } from "../../model/distros/distro.js";
import { toRelease } from "../../model/distros/distros.js";
import type { Release } from "../../model/distros/release.js";
import { didYouMean, mistake, quote } from "./problems.js";

export interface KnownRelease {
  distro: Distro;
  data: ReleaseData;
  release: Release;
}

/** Finds distros and releases by any of their names, in any letter case. */
export class Catalogue {
  readonly #distros: Map<string, Distro> = new Map();
  /** By `distro/name`, and by `/name` for the first distro that has the name. */
  readonly #releases: Map<string, KnownRelease> = new Map();

  constructor(distros: Distro[]) {
    for (const distro of distros) {
      for (const name of [distro.name, ...(distro.aliases ?? [])]) this.#distros.set(name, distro);
      for (const data of distro.releases) {
        const known = { distro, data, release: toRelease(distro, data) };
        for (const name of [data.codename, data.number, ...(data.aliases ?? [])]) {
          for (const key of [`${distro.name}/${name}`, `/${name}`]) {
            if (!this.#releases.has(key)) this.#releases.set(key, known);
          }
        }
      }
    }
  }

  findDistro(word: string): Distro | undefined {
    return this.#distros.get(word.toLowerCase());
  }

  findRelease(word: string, distro?: Distro): KnownRelease | undefined {
    return this.#releases.get(`${distro?.name ?? ""}/${word.toLowerCase()}`);
  }

  distro(word: string): Distro {
    const found = this.findDistro(word);
    if (found) return found;
    const names = [...new Set(this.#distros.values())].map(({ name }) => name);
    throw mistake(
      `unknown distro ${quote(word)}${didYouMean(word, this.#distros.keys())}`,
      `Use one of ${listed(names)}, or define it under \`distros\` in the matrix.`,
    );
  }

  release(word: string, distro?: Distro): KnownRelease {
    const found = this.findRelease(word, distro);
    if (found) return found;
    const distros = distro ? [distro] : [...new Set(this.#distros.values())];
    const names = [...new Set(distros.flatMap(({ releases }) => releases.map(({ codename }) => codename)))];
    const hint = /[, ]/.test(word)
      ? "Write several values as a list: [a, b]."
      : `Use one of ${listed(names)}, or add the release under \`distros\` in the matrix.`;
    if (distros.some(({ retired }) => retired?.includes(word.toLowerCase()))) {
      throw mistake(`${quote(word)} is older than the releases that debfarm knows`, hint);
    }
    const owner = this.findRelease(word)?.distro.name;
    const note = owner ? `; it is a release of ${owner}` : didYouMean(word, names);
    throw mistake(`unknown ${distro ? `${distro.name} ` : ""}release ${quote(word)}${note}`, hint);
  }
}

export function checkArch({ release }: KnownRelease, arch: string): string {
  if (release.architectures.includes(arch)) return arch;
  throw mistake(
    `${release.distro}/${release.codename} has no ${arch}`,
    `Its architectures are: ${release.architectures.join(", ")}.`,
  );
}

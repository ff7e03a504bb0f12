import { DEBIAN } from "./debian.js";
import type { Distro, ReleaseData } from "./distro.js";
import { RASPIOS } from "./raspios.js";
import type { Release } from "./release.js";
import { UBUNTU } from "./ubuntu.js";

/** Where two distros share a codename and the user names neither, the first one has it. */
export const DISTROS: Distro[] = [DEBIAN, UBUNTU, RASPIOS];

/** Every codename that a changelog's version may end in, those too old to build for included. */
export const KNOWN_CODENAMES: string[] = [
  ...new Set(
    DISTROS.flatMap((distro) => [...(distro.retired ?? []), ...distro.releases.map((r) => r.codename)]),
  ),
];

export function findDistro(word: string): Distro | undefined {
  const name = word.toLowerCase();
  return DISTROS.find((distro) => distro.name === name || distro.aliases?.includes(name));
}

/** Takes a codename, a release number or an alias, in any letter case. */
export function findRelease(distro: Distro, word: string): ReleaseData | undefined {
  const name = word.toLowerCase();
  return distro.releases.find((r) => r.codename === name || r.number === name || r.aliases?.includes(name));
}

export function toRelease(distro: Distro, data: ReleaseData): Release {
  return {
    distro: distro.name,
    codename: data.codename,
    number: data.number,
    architectures: data.architectures,
    keyring: distro.keyring,
    ...(data.keys && { keys: data.keys }),
    ...(data.image && { image: data.image }),
    ...(data.hasOldApt && { hasOldApt: true }),
    ...(distro.wheels && { wheels: distro.wheels }),
    ...(distro.qemuCpu && { qemuCpu: distro.qemuCpu }),
  };
}

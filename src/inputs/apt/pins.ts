// apt pins a repository by its host or by the fields of its Release file, and two repositories may share all of
// those. So apt is shown a copy of that file with a label of its own. The signature has been checked before.

import { withoutCredentials } from "../../base/credentials.js";
import { digestOf } from "../../base/hash.js";
import type { Repo } from "../../model/distros/release.js";
import type { Index } from "./indexes.js";

/** Below every archive's, so that such a version is taken only where no other will do. */
const LAST_RESORT = 100;

/** apt_preferences stanzas, or nothing if the index has no pin. */
export function pinsOf(index: Index): string {
  const { pin, holdsBack = [] }: Partial<Repo> = index.source.archives[0] ?? {};
  const stanza = (packages: string, priority: number): string =>
    `Package: ${packages}\nPin: release l=${labelOf(index)}\nPin-Priority: ${priority}\n\n`;
  const held = holdsBack.map((source) => stanza(`src:${source}`, LAST_RESORT));
  return [...held, pin === undefined ? "" : stanza("*", pin)].join("");
}

export function labelled(release: string, index: Index): string {
  return release.replace(/^Label:.*\n/gim, "").replace(/^(MD5Sum|SHA\d+):/im, `Label: ${labelOf(index)}\n$&`);
}

/** The indexes of one repository's architectures share their Release file. */
function labelOf({ source }: Index): string {
  const [{ url, suite } = { url: "", suite: "" }] = source.archives;
  return `debfarm-${digestOf([withoutCredentials(url), suite])}`;
}

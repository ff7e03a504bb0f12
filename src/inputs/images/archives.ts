// The archives that an image's packages come from.

import { DebfarmError } from "../../base/failure.js";
import type { Reporter } from "../../base/reporter.js";
import { currentIndex } from "../apt/indexes.js";
import { type Key, keyOf, loadKey, loadKeys } from "../apt/key.js";
import type { AptRunner } from "../apt/runner.js";
import type { AptIndexes } from "../apt/solve.js";
import { keysAtHand } from "./base-method.js";
import { givenPackages } from "./loose-packages.js";
import type { Recipe } from "./recipe.js";
import type { Stack } from "./stack.js";

/** The distro's own archives for one architecture. */
export async function distroIndexes(
  { target, nativeArch }: Recipe,
  { apt, key, arch }: { apt: AptRunner; key: Key; arch: string },
  reporter: Reporter,
): Promise<AptIndexes> {
  const { rebuildOf } = target;
  if (rebuildOf && arch === nativeArch?.name) {
    const from = { archives: rebuildOf.archives[arch] ?? [], arch };
    const ownKey = await loadKeys(apt, keysAtHand(rebuildOf) ?? [], reporter);
    return { apt, arch, lists: [await currentIndex(apt, { ...from, key: ownKey }, reporter)], local: [] };
  }
  // Native programs are of use only in the target's versions, so a pocket that it lacks is left out for them too.
  const suites = (target.archives[target.arch] ?? []).map(({ suite }) => suite);
  const archives = (target.archives[arch] ?? []).filter(
    ({ suite }) => arch !== nativeArch?.name || suites.includes(suite),
  );
  return { apt, arch, lists: [await currentIndex(apt, { archives, arch, key }, reporter)], local: [] };
}

/** The distro, the matrix's repositories and its loose .debs; for a cross build, in both architectures. */
export async function projectIndexes(recipe: Recipe, below: Stack, reporter: Reporter): Promise<AptIndexes> {
  const { apt, arch: rootArch } = below.indexes;
  const architectures = [...new Set([rootArch, recipe.target.arch])];
  const distro = architectures.map(
    async (arch) => (await distroIndexes(recipe, { apt, key: below.distroKey, arch }, reporter)).lists,
  );
  const repos = recipe.target.settings.repos.flatMap((repo) =>
    architectures.map(async (arch) => {
      const key = await loadKey(apt, repo.key, reporter);
      return currentIndex(apt, { archives: [repo], arch, key }, reporter);
    }),
  );
  const lists = (await Promise.all([...distro, ...repos])).flat();
  return { apt, arch: rootArch, lists, local: await givenPackages(recipe, apt, reporter) };
}

/** An image's own keyring wins over this machine's, which may be older than the release. */
export async function distroKey(
  apt: AptRunner,
  { target }: Recipe,
  ofImage: Buffer | undefined,
  reporter: Reporter,
): Promise<Key> {
  const { keyring } = target.release;
  if (ofImage && "path" in keyring) return keyOf(`the base image's ${keyring.path}`, ofImage);
  const sources = keysAtHand(target);
  if (sources) return loadKeys(apt, sources, reporter);
  throw new DebfarmError("input", {
    kind: "no-keyring",
    message: `neither the base image nor this machine has the keyring of ${target.release.distro}`,
    hint: `Check that the image is one of ${target.release.distro} ${target.release.codename}.`,
    place: target.place,
  });
}

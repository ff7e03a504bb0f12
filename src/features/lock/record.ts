// A resolved job, as its entry in the lock.

import { DebfarmError } from "../../base/failure.js";
import type { Resolved } from "../../core/build/resolved.js";
import { NOTHING_INSTALLED, type Package } from "../../inputs/apt/package.js";
import { listFetched } from "../../inputs/fetch/fetch.js";
import { imageToPull } from "../../inputs/images/base-method.js";
import type { Environment } from "../../inputs/images/environment.js";
import { chooseSwaps } from "../../inputs/images/finish.js";
import { givenPackages } from "../../inputs/images/loose-packages.js";
import { rememberDigest } from "../../inputs/images/pull.js";
import type { Recipe } from "../../inputs/images/recipe.js";
import type { Stack } from "../../inputs/images/stack.js";
import type { ImageStore } from "../../inputs/images/store.js";
import { askedBy } from "./asked.js";
import { needsOf } from "./built.js";
import { foundBetween, installationOf } from "./installations.js";
import { archivePathOf } from "./origins.js";
import { ppaKeys } from "./ppas.js";
import type { Installation, LockedBuild, LockedPackage, LockedSection } from "./schema.js";
import { goesByTime } from "./snapshots.js";

type Describe = (chosen: Package) => LockedPackage;

export async function lockEntryOf(
  images: ImageStore,
  { environment, fetched, recording }: Resolved,
): Promise<LockedBuild> {
  const { recipe, history, indexes } = environment;
  const { target, nativeArch } = recipe;
  const given = await givenPackages(recipe, indexes.apt, recipe.reporter("deps"));
  const describe: Describe = (chosen) => lockedPackage(chosen, recipe, given);
  const sections = history.map((step, place) => sectionOf(recipe, step, history[place - 1]?.stack, describe));
  const [base] = history;
  if (base?.stack.base.image) {
    const { tag, id = "", identity } = base.stack.layer;
    await rememberDigest(images, tag, { id, identity, digest: base.stack.base.image });
  }
  // Also for `foreign: qemu`, so that the lock serves both strategies.
  const swaps = nativeArch && (await chooseSwaps(recipe, environment));
  const context = { image: imageToPull(target), sections: history.map(({ kind }) => kind), given };
  return {
    asked: await askedBy(recipe, context),
    date: goesByTime(target) ? new Date().toISOString().replace(/\.\d+/, "") : undefined,
    sections,
    accelerated: swaps && { [nativeArch.name]: swaps.acceleration.swapped.map((swap) => swap.package) },
    hybrid: nativeArch && recipe.strategy === "hybrid" ? { [nativeArch.name]: true } : undefined,
    ppas: await ppaKeys(indexes.apt, recipe),
    fetched: listFetched(fetched)
      ?.map(({ kind, name, version, file, url, sha256 }) => ({ kind, name, version, file, url, sha256 }))
      .sort((a, b) => (Object.values(a).join(" ") < Object.values(b).join(" ") ? -1 : 1)),
    recorded: recording?.answers,
  };
}

function sectionOf(
  { rootArch, nativeArch, target }: Recipe,
  { kind: section, stack }: Environment["history"][number],
  below: Stack | undefined,
  describe: Describe,
): LockedSection {
  const found = (): LockedSection["found"] =>
    foundBetween(below?.installed ?? NOTHING_INSTALLED, stack.installed);
  if (section === "own") return { section, found: found() };
  if (section === "base" && stack.base.image) {
    const [, digest] = stack.base.image.split("@");
    if (digest) return { section, digest, found: found() };
    throw new DebfarmError("build", {
      kind: "no-digest",
      message: `the engine gave no digest for ${stack.base.image}, so it cannot be locked`,
      hint: "Write it as NAME@sha256:… in `image`, or use `base: bootstrap`.",
      place: target.place,
    });
  }
  if (!stack.added || stack.layer === below?.layer) return { section };
  const { solutions, native } = stack.added;
  const helpers = (arch: string): Installation => ({
    ...installationOf({ install: native, steps: [] }, arch, describe),
    order: [`unpack ${native.map(({ name }) => name).join(" ")}`],
  });
  return {
    section,
    install: solutions
      .filter(({ steps }) => steps.length > 0)
      .map((solution) => installationOf(solution, rootArch.name, describe)),
    helpers: nativeArch && native.length > 0 ? { [nativeArch.name]: helpers(nativeArch.name) } : undefined,
  };
}

function lockedPackage(chosen: Package, { target }: Recipe, given: Package[]): LockedPackage {
  const { name, version, arch, deb: { url = "", sha256 = "", size = 0 } = {} } = chosen;
  if (!url.startsWith("file:"))
    return { name, version, arch, sha256, size, ...archivePathOf(chosen, target) };
  if (given.some(({ deb }) => deb?.sha256 === sha256))
    return { name, version, arch, sha256, size, from: "file" };
  return { name, arch, from: "built", needs: needsOf(chosen) };
}

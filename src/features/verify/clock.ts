// Moves a build's clock with libfaketime, which is put into the container but not installed.

import { DebfarmError } from "../../base/failure.js";
import type { Reporter } from "../../base/reporter.js";
import { plainImage } from "../../core/build/plain-image.js";
import type { Resolved } from "../../core/build/resolved.js";
import { NOTHING_INSTALLED, type Package } from "../../inputs/apt/package.js";
import { ask } from "../../inputs/apt/solve.js";
import { distroIndexes } from "../../inputs/images/archives.js";
import { downloadOf } from "../../inputs/images/package-download.js";
import type { ImageStore } from "../../inputs/images/store.js";
import type { Architecture } from "../../model/distros/release.js";
import { hasSwaps } from "../../model/report.js";

const PACKAGE = "libfaketime";
/** These work out their offset from the clock that they see, and would be off by ours. */
const CLOCK_SETTERS = [PACKAGE, "datefudge"];
/** 398 days, 6 hours and 23 minutes. */
const LEAST_SHIFT_SECONDS = ((398 * 24 + 6) * 60 + 23) * 60;
const STEP_SECONDS = (25 * 60 + 1) * 60;

export interface ClockLibrary {
  /** The .deb, on this machine. */
  deb: string;
  /** Where one kind of program looks for libraries. */
  folder: string;
}

/** A library for each kind of program in the image, or why the clock has to stay. */
export async function clockLibraries(
  images: ImageStore,
  resolved: Resolved,
  reporter: Reporter,
): Promise<ClockLibrary[] | { obstacle: string }> {
  const { job, environment, strategy, rootArch, nativeArch } = resolved;
  const setter = environment.installed.packages.find(({ name }) => CLOCK_SETTERS.includes(name));
  if (setter) return { obstacle: `the build has ${setter.name} and sets its own` };
  if (job.target.settings.network)
    return { obstacle: "servers' certificates would have expired (`network: true`)" };
  const places: [Architecture, string][] = [[rootArch, "/usr/lib"]];
  if (hasSwaps(strategy) && nativeArch) places.push([nativeArch, "/.native"]);
  try {
    const libraries: ClockLibrary[] = [];
    for (const [arch, parent] of places) {
      const found = await findPackage(images, resolved, arch, reporter);
      if (!found) return { obstacle: `the target's archives have no ${PACKAGE} for ${arch.name}` };
      const [deb = ""] = await images.workspace.pool.fetchAll([downloadOf(found, job.target)], reporter);
      libraries.push({ deb, folder: `${parent}/${arch.multiarch}` });
    }
    return libraries;
  } catch (error) {
    if (!(error instanceof DebfarmError)) throw error;
    const [{ kind, message }] = error.failures;
    if (kind === "offline") return { obstacle: `${PACKAGE} is not cached; run once without --offline` };
    // A lock outlives the archive that it was made from.
    if (job.resolver.pinned) return { obstacle: `${PACKAGE} cannot be had: ${message}` };
    throw error;
  }
}

/** How far to move the clock so that year, month, day, weekday, hour and minute all differ from the first build's. */
export function clockShift(now: number, original: number = now): number {
  const partsOf = (date: Date): number[] => [
    ...[date.getUTCFullYear(), date.getUTCMonth(), date.getUTCDate()],
    ...[date.getUTCDay(), date.getUTCHours(), date.getUTCMinutes()],
  ];
  const first = partsOf(new Date(original));
  let shift = LEAST_SHIFT_SECONDS;
  while (partsOf(new Date(now + shift * 1000)).some((part, index) => part === first[index]))
    shift += STEP_SECONDS;
  return shift;
}

async function findPackage(
  images: ImageStore,
  { job, environment, strategy }: Resolved,
  arch: Architecture,
  reporter: Reporter,
): Promise<Package | undefined> {
  // A locked build has read no index.
  const { recipe, stack } = job.resolver.pinned
    ? await plainImage(
        images,
        job,
        { packages: [], arch: strategy === "cross" ? "engine" : "target" },
        reporter,
      )
    : { recipe: environment.recipe, stack: environment };
  const from = { apt: stack.indexes.apt, key: stack.distroKey, arch: arch.name };
  const indexes = await distroIndexes(recipe, from, reporter);
  const request = { what: PACKAGE, args: ["available", PACKAGE] };
  const answer = await ask(indexes, NOTHING_INSTALLED, request, reporter);
  return "solution" in answer ? answer.solution.install.find(({ name }) => name === PACKAGE) : undefined;
}

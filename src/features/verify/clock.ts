// Moves a build's clock with libfaketime, which is put into the container but not installed.

import { DebfarmError } from "../../base/failure.js";
import { plainImage } from "../../core/build/plain-image.js";
import type { Resolved } from "../../core/build/resolve.js";
import { NOTHING_INSTALLED, type Package } from "../../inputs/apt/package.js";
import { ask } from "../../inputs/apt/solve.js";
import { distroUniverse } from "../../inputs/images/base.js";
import { downloadOf } from "../../inputs/images/package-download.js";
import type { Architecture } from "../../model/distros/release.js";
import type { Reporter } from "../../model/events.js";
import type { Services } from "../../system/workspace.js";

const PACKAGE = "libfaketime";
/** These work out their offset from the clock that they see, and would be off by ours. */
const RIVALS = [PACKAGE, "datefudge"];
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
  services: Services,
  resolved: Resolved,
  reporter: Reporter,
): Promise<ClockLibrary[] | { obstacle: string }> {
  const { job, environment, strategy, rootArch, nativeArch } = resolved;
  const rival = environment.installed.packages.find(({ name }) => RIVALS.includes(name));
  if (rival) return { obstacle: `the build has ${rival.name} and sets its own` };
  if (job.target.settings.network)
    return { obstacle: "servers' certificates would have expired (`network: true`)" };
  const places: [Architecture, string][] = [[rootArch, "/usr/lib"]];
  if (strategy === "accelerated" && nativeArch) places.push([nativeArch, "/.native"]);
  try {
    const libraries: ClockLibrary[] = [];
    for (const [arch, parent] of places) {
      const found = await findPackage(services, resolved, arch, reporter);
      if (!found) return { obstacle: `the target's archives have no ${PACKAGE} for ${arch.name}` };
      const [deb = ""] = await services.pool.fetchAll([downloadOf(found, job.target)], reporter);
      libraries.push({ deb, folder: `${parent}/${arch.multiarch}` });
    }
    return libraries;
  } catch (error) {
    if (!(error instanceof DebfarmError)) throw error;
    const [{ kind, message }] = error.failures;
    if (kind === "offline") return { obstacle: `${PACKAGE} is not cached; run once without --offline` };
    // A lock outlives the archive that it was made from.
    if (job.locked) return { obstacle: `${PACKAGE} cannot be had: ${message}` };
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
  services: Services,
  { job, environment, strategy }: Resolved,
  arch: Architecture,
  reporter: Reporter,
): Promise<Package | undefined> {
  // A locked build has read no index.
  const { recipe, stack } = job.locked
    ? await plainImage(
        services,
        job,
        { packages: [], arch: strategy === "cross" ? "engine" : "target" },
        reporter,
      )
    : { recipe: environment.recipe, stack: environment };
  const from = { workbench: stack.universe.workbench, key: stack.distroKey, arch: arch.name };
  const universe = await distroUniverse(services, recipe, from, reporter);
  const request = { what: PACKAGE, args: ["available", PACKAGE] };
  const answer = await ask(services, universe, NOTHING_INSTALLED, request, reporter);
  return "solution" in answer ? answer.solution.install.find(({ name }) => name === PACKAGE) : undefined;
}

import { isDeepStrictEqual } from "node:util";
import type { Target } from "../../model/matrix.js";
import type { KnownRelease } from "./catalogue.js";
import type { Context } from "./context.js";
import type { Listing } from "./entries.js";
import { MATRIX_LIMITS, SPLIT_IT, tooLarge } from "./limits.js";
import { type Layer, type Merged, merge } from "./merged.js";
import { resolveArchives } from "./mirrors.js";
import { resolveSettings } from "./settings.js";

/** Gives each listed target its settings, drops repeats, and picks each release's lead. */
export function resolveTargets(listings: Listing[], defaults: Layer, context: Context): Target[] {
  const targets = new Map<string, Target>();
  const leads = new Map<KnownRelease, Target>();
  const merges = new Map<Layer, Merged>();
  let values = 0;
  for (const { id, known, arch, entry } of listings) {
    const merged = merges.get(entry) ?? merge(defaults, entry);
    merges.set(entry, merged);
    const { place } = entry.tree;
    values += countValues({ ...merged.written, distro: [], codename: [], arch: [] });
    if (values > MATRIX_LIMITS.targetValues) {
      const message = `the settings of all targets come to more than ${MATRIX_LIMITS.targetValues} values`;
      throw tooLarge(place, message, SPLIT_IT);
    }
    const settings = resolveSettings(known, arch, merged, context);
    const archives = resolveArchives(known, arch, merged, context);
    const earlier = targets.get(id);
    if (!earlier) {
      const target: Target = { id, release: known.release, arch, lead: false, settings, archives, place };
      targets.set(id, target);
      if (arch === "amd64" || !leads.has(known)) leads.set(known, target);
    } else if (!isDeepStrictEqual([earlier.settings, earlier.archives], [settings, archives])) {
      const message = `${id} is also listed on line ${earlier.place?.line}, with other settings`;
      context.problems.add(place, message, "List each target in one entry only.");
    }
  }
  for (const lead of leads.values()) lead.lead = true;
  return [...targets.values()];
}

function countValues(value: unknown): number {
  if (typeof value !== "object" || value === null) return 1;
  return Object.values(value).reduce((sum: number, each) => sum + countValues(each), 0);
}

import { isDeepStrictEqual } from "node:util";
import { archivesFor, isOnPorts } from "../../model/distros/distro.js";
import { findRelease, toRelease } from "../../model/distros/distros.js";
import type { Archive } from "../../model/distros/release.js";
import type { Target } from "../../model/matrix.js";
import type { KnownRelease } from "./catalogue.js";
import { type Context, renderer } from "./context.js";
import type { Listing } from "./entries.js";
import { MATRIX_LIMITS, SPLIT_IT, tooLarge } from "./limits.js";
import { type Layer, type Merged, merge } from "./merged.js";
import { withMirrors } from "./mirrors.js";
import { builtInRepos } from "./repos.js";
import { BUILT_IN } from "./schema.js";
import { releaseValues, resolveSettings } from "./settings.js";
import { readArchiveUrl } from "./values.js";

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
    const base = baseOf(known, arch);
    const { release } = base;
    const own = resolveSettings(base, arch, merged, context);
    own.repos.push(...builtInRepos(known, arch, merged, own.repos));
    const target = withMirrors({
      id,
      release,
      arch,
      lead: false,
      settings: own,
      archives: resolveArchives(base, arch, merged, context),
      place,
      ...originalOf(base),
    });
    const { settings, archives } = target;
    const earlier = targets.get(id);
    if (!earlier) {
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

/** Where an architecture is another distro's, the release has that one's archives, keys and image. */
function baseOf(known: KnownRelease, arch: string): KnownRelease {
  const { distro, architectures = [] } = known.distro.basedOn ?? {};
  const data = distro && architectures.includes(arch) && findRelease(distro, known.data.codename);
  if (!data) return known;
  const { keyring, keys, image } = toRelease(distro, data);
  return {
    distro,
    data,
    release: { ...known.release, keyring, keys, image, qemuCpu: undefined, wheels: undefined },
  };
}

/** A rebuild keeps the source versions of the distro that it is based on, whose programs can so stand in for its own. */
function originalOf({ distro: { basedOn }, data: { codename } }: KnownRelease): Pick<Target, "rebuildOf"> {
  const data = basedOn && findRelease(basedOn.distro, codename);
  if (!data) return {};
  const archives = data.architectures.map((arch) => [
    arch,
    archivesFor(basedOn.distro, data, arch, { pockets: ["security", "updates"] }),
  ]);
  return { rebuildOf: { release: toRelease(basedOn.distro, data), archives: Object.fromEntries(archives) } };
}

function countValues(value: unknown): number {
  if (typeof value !== "object" || value === null) return 1;
  return Object.values(value).reduce((sum: number, each) => sum + countValues(each), 0);
}

/** A target's archives for each architecture of its release: foreign builds need the engine's as well. */
function resolveArchives(
  known: KnownRelease,
  targetArch: string,
  merged: Merged,
  context: Context,
): Record<string, Archive[]> {
  const { distro, data } = known;
  const { components, pockets = BUILT_IN.pockets } = merged.written;
  if (components?.length === 0 && !merged.treeOf("components").damaged) {
    context.problems.add(
      merged.treeOf("components").place,
      '"components" is empty',
      "List one, such as main.",
    );
  }
  // A mirror that is set for a target serves that target, also where the distro has it on its ports host.
  const mirrorIsPorts = isOnPorts(distro, data, targetArch) && !merged.written["ports-mirror"];
  const entries = data.architectures.map((arch): [string, Archive[]] => {
    const templates = renderer({ ...releaseValues(known, merged), arch }, context);
    const [mirror, ports, security] = (["mirror", "ports-mirror", "security-mirror"] as const).map((key) => {
      const template = merged.written[key];
      return template && templates.read(template, merged.treeOf(key), readArchiveUrl);
    });
    const hosts = mirrorIsPorts ? { ports: mirror } : { main: mirror, ports };
    return [arch, archivesFor(distro, data, arch, { ...hosts, security, components, pockets })];
  });
  return Object.fromEntries(entries);
}

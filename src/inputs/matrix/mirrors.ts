import { archivesFor, isOnPorts } from "../../model/distros/archives.js";
import type { Archive } from "../../model/distros/release.js";
import type { KnownRelease } from "./catalogue.js";
import { type Context, renderer } from "./context.js";
import type { Merged } from "./merged.js";
import { BUILT_IN } from "./schema.js";
import { releaseValues } from "./settings.js";
import { readArchiveUrl } from "./values.js";

/** A target's archives for each architecture of its release: foreign builds need the engine's as well. */
export function resolveArchives(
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

// The services that keep every package that a distro has ever published.
import type { Distro } from "../../model/distros/distro.js";
import { findDistro } from "../../model/distros/distros.js";
import type { Target } from "../../model/matrix.js";
import type { Fallbacks } from "../../system/net/faults.js";
import type { DownloadedPackage } from "./schema.js";

type Service = NonNullable<Distro["snapshots"]>;

const DAY_MS = 86_400_000;
/** The mirror that a lock was made from may have lagged behind the archive. */
const DAYS_BACK = [0, 1, 7];

export function goesByTime({ release }: Target): boolean {
  return findDistro(release.distro)?.snapshots?.by === "time";
}

export function snapshotPlaces(
  target: Target,
  wanted: DownloadedPackage,
  date?: string,
): Fallbacks["places"] {
  const service = serviceFor(target, wanted);
  if (!service) return [];
  if (service.by === "version") return [byVersion(service.url, wanted)];
  return (date ? DAYS_BACK : []).map((days) => {
    const time = new Date(Date.parse(date ?? "") - days * DAY_MS).toISOString();
    return { url: `${service.url}/${time.replace(/[-:]|\.\d+/g, "")}/${wanted.path}` };
  });
}

/** The distro's own service is not told the names of other repositories' packages, which may be private. */
function serviceFor({ release, settings }: Target, { from }: DownloadedPackage): Service | undefined {
  const own = findDistro(release.distro)?.snapshots;
  if (settings.snapshots === "none") return undefined;
  if (settings.snapshots) return { by: own?.by ?? "version", url: settings.snapshots };
  return from === "archive" ? own : undefined;
}

/** snapshot.debian.org's machine-readable interface. It names files by SHA-1; ours are checked by sha256. */
function byVersion(base: string, { name, version, arch }: DownloadedPackage): Fallbacks["places"][number] {
  return {
    url: `${base}/mr/binary/${encodeURIComponent(name)}/${encodeURIComponent(version)}/binfiles`,
    find: (answer) =>
      resultsOf(answer).flatMap(({ architecture, hash }) =>
        architecture === arch && /^[0-9a-f]{40,64}$/.test(String(hash)) ? [`${base}/file/${hash}`] : [],
      ),
  };
}

function resultsOf(answer: string): Record<string, unknown>[] {
  try {
    return JSON.parse(answer).result.map(Object);
  } catch {
    return [];
  }
}

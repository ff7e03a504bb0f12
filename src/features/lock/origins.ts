// A lock names an archive by its part in the matrix, so that mirrors and passwords can differ and change.

import { withoutCredentials } from "../../base/credentials.js";
import { debFileName, type Package } from "../../inputs/apt/package.js";
import { allArchives } from "../../inputs/images/package-download.js";
import type { Archive } from "../../model/distros/release.js";
import type { Target } from "../../model/matrix.js";
import type { Download } from "../../system/net/faults.js";
import type { DownloadedPackage } from "./schema.js";
import { snapshotPlaces } from "./snapshots.js";

const WHEN_LOST =
  "Name a mirror or a snapshot service (`snapshots`) that has it, or run `debfarm lock --import` with an export. `debfarm lock` moves on to today's versions.";

export function archivePathOf({ deb }: Package, target: Target): Pick<DownloadedPackage, "from" | "path"> {
  const known = [
    ...urlsOf(allArchives(target)).map((url) => ({ from: "archive", url })),
    ...target.settings.repos.map(({ url }, index) => ({ from: `repo ${index + 1}`, url })),
  ];
  const url = plain(deb?.url ?? "");
  const [origin] = known
    .map(({ from, url }) => ({ from, base: plain(`${url}/`) }))
    .filter(({ base }) => url.startsWith(base))
    .sort((a, b) => b.base.length - a.base.length);
  if (!origin) throw new Error(`${url} is in none of the target's archives`);
  return { from: origin.from, path: url.slice(origin.base.length) };
}

/** From the target's archives as the matrix names them now, and failing that from a snapshot. */
export function lockedDownload(wanted: DownloadedPackage, target: Target, date?: string): Download {
  const { sha256, size, path } = wanted;
  const [url = "", ...others] = basesOf(wanted, target).map((base) => `${base}/${path}`);
  const places = [...others.map((other) => ({ url: other })), ...snapshotPlaces(target, wanted, date)];
  return {
    url,
    sha256,
    size,
    name: debFileName({ ...wanted, fields: {} }),
    fallbacks: { places, hint: WHEN_LOST },
  };
}

function basesOf({ from, arch, path }: DownloadedPackage, target: Target): string[] {
  const repo = /^repo (\d+)$/.exec(from)?.[1];
  if (repo) {
    // Their order may have changed.
    const { repos } = target.settings;
    return [...new Set([repos[Number(repo) - 1] ?? [], repos].flat().map(({ url }) => url))];
  }
  const isNative = target.rebuildOf && arch !== target.arch && arch !== "all";
  const archives =
    (isNative ? target.rebuildOf : target)?.archives[arch] ?? target.archives[target.arch] ?? [];
  // That is where Debian's security archive has its files.
  const isSecurity = ({ url }: Archive): number => Number(url !== archives[0]?.url);
  return urlsOf(
    path.startsWith("pool/updates/") ? archives.toSorted((a, b) => isSecurity(b) - isSecurity(a)) : archives,
  );
}

/** Those for ended releases come last. */
function urlsOf(archives: Archive[]): string[] {
  return [
    ...new Set([...archives.map(({ url }) => url), ...archives.flatMap(({ movesTo }) => movesTo ?? [])]),
  ];
}

/** apt and the matrix may spell one URL differently: with a default port, with `./`, or with `~` escaped. */
function plain(url: string): string {
  return new URL(withoutCredentials(url)).href
    .replace(/%[0-9a-f]{2}/gi, (escaped) => {
      const character = String.fromCharCode(Number.parseInt(escaped.slice(1), 16));
      return /[\w.~+-]/.test(character) ? character : escaped.toLowerCase();
    })
    .replaceAll("+", "%2b");
}

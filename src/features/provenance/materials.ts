import manifest from "../../../package.json" with { type: "json" };
import type { CheckedFile } from "../../base/hash.js";
import type { Resolved } from "../../core/build/resolved.js";
import type { Package } from "../../inputs/apt/package.js";
import type { FetchedFile } from "../../model/downloads.js";
import { hasSwaps } from "../../model/report.js";
import type { Checkout, ResultDetails } from "../../model/result.js";
import { debPurl, fetchedPurl } from "./purl.js";

/** Something that went into a build. Where it was downloaded from is left out, as an address can be a secret. */
export interface Material {
  kind: "archive" | "image" | "installed" | "native" | FetchedFile["kind"];
  name: string;
  version?: string;
  purl?: string;
  /** Absent for a package that came with an image. */
  sha256?: string;
  /** The source package of a Debian package, under which advisories list it. */
  source?: string;
}

export const DEBFARM_VERSION: string = manifest.version;

/** One .changes, and all that is known of how it came about. */
export interface Upload {
  resolved: Resolved;
  details: ResultDetails;
  /** What it lists, and itself. */
  files: CheckedFile[];
  materials: Material[];
  /** As they are now, which for a reused result may not be as they were when it was built. */
  checkouts: Checkout[];
}

/** Signing rewrites these, and a statement's subjects have to stay as they are. */
export const SIGNABLE: RegExp = /\.(changes|dsc|buildinfo)$/;

/** A stored result's key covers every one of these, so they hold for a reused build too. */
export function materialsOf({ job, environment }: Resolved, details: ResultDetails): Material[] {
  const { source, originals, target } = job;
  const archives = new Map(
    [...(source.archive ? [source.archive] : []), ...originals].map((file) => [file.sha256, file.name]),
  );
  const packages = (kind: Material["kind"], list: Package[]): Material[] =>
    list
      .map((found) => ({
        kind,
        name: found.name,
        version: found.version,
        purl: debPurl(target.release, found),
        sha256: found.deb?.sha256,
        source: found.fields.source,
      }))
      .sort((a, b) => (a.purl < b.purl ? -1 : 1));
  return [
    ...[...archives].map(([sha256, name]): Material => ({ kind: "archive", name, sha256 })),
    ...imagesOf(environment),
    ...(details.fetched ?? []).map((file): Material => {
      const { kind, name, version, sha256 } = file;
      return { kind, name, version, sha256, purl: fetchedPurl(file) };
    }),
    ...packages("installed", environment.installed.packages),
    ...packages("native", hasSwaps(details.strategy) ? environment.native : []),
  ];
}

/** A pulled image is known by its registry's digest, and a template's steps by the image that they made. */
function imagesOf({ base, opaqueImages }: Resolved["environment"]): Material[] {
  return opaqueImages.map((id, index) => {
    const pulled = index === 0 ? base.image : undefined;
    const [name = "the template's steps", digest = id] = pulled?.split("@") ?? [];
    return { kind: "image", name, sha256: digest.replace(/^sha256:/, "") };
  });
}

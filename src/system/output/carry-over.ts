import { isDeepStrictEqual } from "node:util";
import { isIntact } from "../cache/checked-file.js";
import { type Arrival, artifactOf, fileIn } from "./arrival.js";
import { type Built, type ManifestCheck, unsignedArtifacts } from "./manifest.js";

export function holdsTheSame(earlier: Built, packages: Arrival[]): boolean {
  return isDeepStrictEqual(unsignedArtifacts(earlier), packages.map(artifactOf));
}

/** A record for each wanted check: the earlier one of the very same packages, if there is one. */
export function keptChecks(wanted: string[], same?: Built): ManifestCheck[] {
  return wanted.map(
    (name) => same?.checks?.find((check) => check.name === name) ?? { name, status: "not-run" },
  );
}

/** When the packages that a folder has are delivered again, their signed files stand in for the unsigned. */
export async function keptSignatures(
  folder: string,
  cache: string,
  earlier: Built,
  packages: Arrival[],
): Promise<Pick<Built, "signed"> & { arrivals: Arrival[] }> {
  if (!earlier.signed) return { arrivals: packages };

  const arrivals: Arrival[] = [];
  for (const arrival of packages) {
    const present = earlier.artifacts.find(({ path }) => path === arrival.path);
    if (present?.sha256 === arrival.source.sha256) arrivals.push(arrival);
    else if (present && (await isIntact(cache, fileIn(folder, present))))
      arrivals.push({ path: present.path, source: fileIn(folder, present) });
    // The signed files list each other's checksums, so one cannot stay without the rest.
    else return { arrivals: packages };
  }
  return { arrivals, signed: earlier.signed };
}

import { isDeepStrictEqual } from "node:util";
import { isIntact } from "../cache/checked-file.js";
import { artifactOf, fileIn, type IncomingFile } from "./delivery.js";
import { type Built, type ManifestCheck, unsignedArtifacts } from "./manifest.js";

export function hasSamePackages(earlier: Built, packages: IncomingFile[]): boolean {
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
  packages: IncomingFile[],
): Promise<Pick<Built, "signed"> & { incoming: IncomingFile[] }> {
  if (!earlier.signed) return { incoming: packages };

  const incoming: IncomingFile[] = [];
  for (const file of packages) {
    const present = earlier.artifacts.find(({ path }) => path === file.path);
    if (present?.sha256 === file.source.sha256) incoming.push(file);
    else if (present && (await isIntact(cache, fileIn(folder, present))))
      incoming.push({ path: present.path, source: fileIn(folder, present) });
    // The signed files list each other's checksums, so one cannot stay without the rest.
    else return { incoming: packages };
  }
  return { incoming, signed: earlier.signed };
}

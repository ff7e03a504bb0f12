import { join, posix } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import type { Artifact } from "../../model/events.js";
import type { CheckedFile } from "../../model/result.js";
import { isOutputPath } from "./manifest.js";

/** A file on its way into an output folder. */
export interface Arrival {
  /** Relative to the output folder. */
  path: string;
  source: CheckedFile;
}

export function arrivalOf({ target }: { target: string }, source: CheckedFile): Arrival {
  const path = `${posix.dirname(target)}/${source.name}`;
  if (isOutputPath(path)) return { path, source };
  throw new DebfarmError("build", {
    kind: "bad-file-name",
    message: `${JSON.stringify(source.name)} is not a plain file name, so it cannot go into the output folder`,
    hint: "Check what debian/rules adds to debian/files.",
  });
}

export function artifactOf({ path, source }: Arrival): Artifact {
  return { path, size: source.size, sha256: source.sha256 };
}

/** A file that a folder's manifest records. */
export function fileIn(folder: string, { path, size, sha256 }: Artifact): CheckedFile {
  return { name: posix.basename(path), file: join(folder, path), size, sha256 };
}

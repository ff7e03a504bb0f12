// A build chooses its files' names, and all the sources of a release share one folder.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { listed } from "../../base/wording.js";
import { type Arrival, artifactOf } from "./arrival.js";
import type { Ledger } from "./ownership.js";

const MOST_NAMED = 10;

/**
 * Refuses files that would replace another source package's. A name is free again once its file has been
 * deleted, which a user can do and a build cannot: that is how a binary package moves to another source.
 */
export function refuseClashes(folder: string, builds: Ledger, source: string, files: Arrival[]): void {
  const clashes = files
    .flatMap((file) => builds.replacedBy(artifactOf(file)))
    .filter(({ owner, path }) => owner !== source && existsSync(join(folder, path)));
  const [first] = clashes;
  if (!first) return;
  const owners = listed([...new Set(clashes.map(({ owner }) => owner))], MOST_NAMED);
  const paths = listed([...new Set(clashes.map(({ path }) => path))], MOST_NAMED);
  throw new DebfarmError("build", {
    kind: "file-name-taken",
    message: `${source} would replace what ${owners} has in the output folder: ${paths}`,
    hint: `If a package has moved from ${owners} to ${source}, delete those files from ${folder} and run again. Otherwise, check what each one's debian/rules adds to debian/files.`,
    place: { file: join(folder, first.path) },
  });
}

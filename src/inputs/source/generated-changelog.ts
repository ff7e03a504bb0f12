import { DebfarmError } from "../../base/failure.js";
import type { SourceArchive } from "../../model/matrix.js";
import { type History, versionInTag } from "./history.js";

export interface GeneratedChangelog {
  changelog: Buffer;
  /** Why its version is only a stand-in, which the target's template has to replace. */
  versionError?: DebfarmError;
}

/** The changelog of packaging that has none: one entry, with the version and date of the commit. */
export function generateChangelog(
  { name, maintainer, format }: { name: string; maintainer: string; format: string },
  history: History,
  archive?: SourceArchive,
): GeneratedChangelog {
  const { hash, seconds } = history.head();
  let upstream = "0";
  let versionError: DebfarmError | undefined;
  try {
    upstream = archive ? versionOfArchive(archive) : versionOfCommit(history);
  } catch (error) {
    if (!(error instanceof DebfarmError)) throw error;
    versionError = error;
  }
  const hasRevision = format === "3.0 (quilt)" || (format === "1.0" && archive !== undefined);
  const date = new Date(seconds * 1000).toUTCString().replace("GMT", "+0000");
  const text = `${name} (${upstream}${hasRevision ? "-1" : ""}) unstable; urgency=medium

  * Built from commit ${hash}.

 -- ${maintainer}  ${date}
`;
  return { changelog: Buffer.from(text), versionError };
}

function versionOfCommit(history: History): string {
  const hash = history.value("hash");
  if (!history.nearestTag()) return `0~git${history.value("count")}.g${hash}`;
  const distance = history.value("distance");
  return history.value("tag") + (distance === "0" ? "" : `+git${distance}.g${hash}`);
}

function versionOfArchive({ name, place }: SourceArchive): string {
  const version = versionInTag(name.replace(/(\.orig)?\.(tar(\.\w+)?|t\w+)$|(-[^-_]+)?\.dsc$/i, ""));
  if (version) return version;
  throw new DebfarmError("input", {
    kind: "bad-version",
    message: `there is no debian/changelog, and the name ${name} holds no version`,
    hint: 'Add a changelog, or set `version` to one that does not use {{version}}, such as "1.0-1".',
    place,
  });
}

import type { FetchedFile } from "../../model/events.js";
import { type LockedJob, lockedBuild, requireSame } from "./mismatch.js";

type Kind = FetchedFile["kind"];

export function lockedFiles(job: LockedJob, kind: Kind): FetchedFile[] {
  return (lockedBuild(job).fetched ?? []).filter((each) => each.kind === kind);
}

/** The matrix and npm's own lock file pin these already, so they can only be compared. */
export function requireFetched(job: LockedJob, kind: "file" | "npm", now: FetchedFile[]): void {
  const label = kind === "file" ? "fetch.files" : "fetch.npm";
  const describe = ({ name, version, sha256 }: FetchedFile): string =>
    `${name}${version ? `@${version}` : ""} (sha256 ${sha256})`;
  requireSame(job, { [label]: lockedFiles(job, kind).map(describe) }, { [label]: now.map(describe) });
}

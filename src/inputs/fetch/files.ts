import { basename } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { scriptText } from "../../base/scripts.js";
import type { Reporter } from "../../model/events.js";
import type { Fetch } from "../../model/matrix.js";
import type { Services } from "../../system/workspace.js";
import { FETCH_FOLDER, type Fetched, NOTHING } from "./fetcher.js";
import { isPooled } from "./pooled.js";

/** Copies the files into the current folder, then runs its arguments, if any. */
export const PLACE_FILES = ["/bin/sh", `${FETCH_FOLDER}/place-files.sh`];

const HINTS: Record<string, string> = {
  "checksum-mismatch":
    "Find out why the file changed. If the new one is right, put its sha256 in `fetch.files`.",
  "download-missing": "Check its URL in `fetch.files`.",
};

/** The matrix gives their checksums, so a plan needs no download. */
export function describeFiles(files: Fetch["files"]): Fetched {
  if (files.length === 0) return NOTHING;
  return {
    items: files.map(({ path, sha256 }) => ({
      kind: "file",
      name: path,
      sha256: sha256.toLowerCase(),
      path: `files/${path}`,
    })),
    texts: { "place-files.sh": scriptText("fetch/place-files.sh") },
    env: {},
  };
}

export async function downloadFiles(
  { cache, pool }: Services,
  files: Fetch["files"],
  reporter: Reporter,
): Promise<void> {
  const absent = files.filter(({ sha256 }) => !isPooled(cache, sha256.toLowerCase()));
  if (absent.length === 0) return;
  for (const { path } of absent) reporter.log(`debfarm: fetching ${path}\n`);
  try {
    await pool.fetchAll(
      absent.map(({ url, sha256, path }) => ({ url, sha256, name: basename(path) })),
      reporter,
    );
  } catch (error) {
    if (!(error instanceof DebfarmError)) throw error;
    // The pool's own advice is about mirrors, and so is the retry that its kinds lead to.
    const [failure] = error.failures;
    const hint = HINTS[failure.kind];
    const kind = failure.kind === "checksum-mismatch" ? "wrong-hash" : "missing-download";
    throw hint ? new DebfarmError("build", { ...failure, kind, hint }) : error;
  }
}

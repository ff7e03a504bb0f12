// Plain files, by URL and checksum, which appear in the staged tree.
import { basename, isAbsolute, posix } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import type { Reporter } from "../../base/reporter.js";
import { scriptText } from "../../base/scripts.js";
import type { Workspace } from "../../system/workspace.js";
import type { Context } from "../matrix/context.js";
import { mistake, quote } from "../matrix/problems.js";
import { described, key, list, map, scalar } from "../matrix/schema-parts.js";
import { type Tree, treeAt } from "../matrix/tree.js";
import { lastNameOf, readLine, readSha256, readUrl } from "../matrix/values.js";
import { FETCH_FOLDER, type Fetched, type Fetcher } from "./fetcher.js";
import { isPooled } from "./pooled.js";

export interface WantedFile {
  url: string;
  sha256: string;
  /** Where the file appears, relative to the top of the staged tree. */
  path: string;
}

const HINTS: Record<string, string> = {
  "checksum-mismatch":
    "Find out why the file changed. If the new one is right, put its sha256 in `fetch.files`.",
  "download-missing": "Check its URL in `fetch.files`.",
};

const fileSchema = described(
  map({
    url: key(scalar(readUrl), "Its http or https URL."),
    sha256: key(scalar(readSha256), "Its checksum."),
    path: key(scalar(readLine), "Where it appears in the staged tree. Unless given, the URL's last name."),
  }),
  { id: "file", required: ["url", "sha256"] },
);

export const files: Fetcher<"file", WantedFile, Partial<WantedFile>> = {
  kind: "file",
  schema: key(list(fileSchema), "Any other downloads."),
  read: (written, tree, _templates, context) => readFiles(written, tree, context),
  label: ({ name }) => name,
  packageUrl: () => undefined,
  fetch: async (wanted, { images, environment }) => ({
    ...describeFiles(wanted),
    download: () => downloadFiles(images.workspace, wanted, environment.recipe.reporter("fetch")),
  }),
};

export function describeFiles(wanted: WantedFile[]): Fetched {
  if (wanted.length === 0) return { items: [], texts: {}, env: {} };
  return {
    items: wanted.map(({ path, sha256 }) => ({
      kind: "file",
      name: path,
      sha256: sha256.toLowerCase(),
      path: `files/${path}`,
    })),
    texts: { "place-files.sh": scriptText("fetch/place-files.sh") },
    env: {},
    hook: ["/bin/sh", `${FETCH_FOLDER}/place-files.sh`],
  };
}

function readFiles(written: Partial<WantedFile>[], listTree: Tree, context: Context): WantedFile[] {
  const wanted: WantedFile[] = [];
  for (const [index, { url, sha256, path: named }] of written.entries()) {
    const tree = treeAt(listTree, index);
    const hasUrl = context.require(url, tree, "url", "Say where the file is.");
    const hasSum = context.require(sha256, tree, "sha256", "Give the 64 digits that sha256sum prints.");
    if (!hasUrl || !hasSum) continue;
    context.problems.attempt(treeAt(tree, "path").place, () => {
      const path = stagedPath(named ?? lastNameOf(url));
      if (wanted.some((earlier) => earlier.path === path)) {
        throw mistake(`two files would be staged as ${quote(path)}`, "Give each its own `path`.");
      }
      wanted.push({ url, sha256, path });
    });
  }
  return wanted;
}

function stagedPath(written: string): string {
  const path = posix.normalize(written);
  if (isAbsolute(path) || /^\.\.?(\/|$)|\/$|\p{Cc}/u.test(path)) {
    throw mistake(
      `${quote(written)} does not name a file inside the source`,
      "Set `path` to a relative one, such as vendor/data.tar.gz.",
    );
  }
  return path;
}

async function downloadFiles(
  { cache, pool }: Workspace,
  wanted: WantedFile[],
  reporter: Reporter,
): Promise<void> {
  const absent = wanted.filter(({ sha256 }) => !isPooled(cache, sha256.toLowerCase()));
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

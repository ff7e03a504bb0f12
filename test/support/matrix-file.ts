import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { DebfarmError } from "../../src/base/failure.js";
import { loadMatrix } from "../../src/inputs/matrix/load.js";
import { tempFolder } from "./cleanup.js";

type Files = Record<string, string | Buffer>;

/** A folder that looks like a repository's root, with these files. */
export function folderWith(files: Files) {
  const root = tempFolder();
  for (const [path, content] of Object.entries({ ".git/HEAD": "", ...files })) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content);
  }
  return root;
}

export function load(matrix: string | Buffer, files: Files = {}) {
  return loadMatrix({ cwd: folderWith({ "matrix.yaml": matrix, "key.asc": "", ...files }) });
}

export const ids = (targets: { id: string }[]) => targets.map(({ id }) => id);

export async function refusal(loading: Promise<unknown>) {
  const error = await loading.then(
    () => new Error("it was accepted"),
    (reason) => reason,
  );
  if (error instanceof DebfarmError && error.blame === "input") return error;
  throw error;
}

/** What is wrong with a matrix, as `line:column message`. */
export async function mistakes(matrix: string | Buffer, files?: Files) {
  const { failures } = await refusal(load(matrix, files));
  return failures.map(({ place, message }) => `${place?.line}:${place?.column} ${message}`);
}

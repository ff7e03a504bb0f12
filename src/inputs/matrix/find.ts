import { existsSync, lstatSync } from "node:fs";
import { dirname, join, parse, resolve } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { nearName, statIfThere } from "../../base/files.js";
import type { Matrix } from "../../model/matrix.js";

export const MATRIX_NAMES = ["matrix.yaml", "matrix.yml"] as const;

export function checkFolder(cwd: string): string {
  const folder = resolve(cwd);
  if (statIfThere(folder)?.isDirectory()) return folder;
  throw new DebfarmError("input", { kind: "no-such-folder", message: `there is no folder ${folder}` });
}

/** `cwd` and the folders above it, up to the repository's root. Outside a repository, `cwd` alone. */
function foldersInRepository(cwd: string): string[] {
  const folders: string[] = [];
  for (let folder = cwd; ; folder = dirname(folder)) {
    folders.push(folder);
    if (existsSync(join(folder, ".git"))) return folders;
    if (dirname(folder) === folder) return [cwd];
  }
}

export function findMatrixFile(cwd: string): string | undefined {
  for (const folder of foldersInRepository(cwd)) {
    // A broken link counts, so that it is reported and not taken for "no matrix".
    const [file, other] = MATRIX_NAMES.map((name) => join(folder, name)).filter((path) =>
      lstatSync(path, { throwIfNoEntry: false }),
    );
    if (other) {
      throw new DebfarmError("input", {
        kind: "bad-matrix",
        message: `${folder} has both ${MATRIX_NAMES.join(" and ")}`,
        hint: "Remove one, or choose with -f.",
      });
    }
    if (file) return file;
  }
  for (const folder of foldersInRepository(cwd)) refuseMisnamed(folder);
  return undefined;
}

/** A project without a matrix still builds, so a misnamed matrix would otherwise go unnoticed. */
function refuseMisnamed(folder: string): void {
  const name = nearName(folder, MATRIX_NAMES);
  if (name === undefined) return;
  throw new DebfarmError("input", {
    kind: "bad-matrix",
    message: `a matrix is found only under the name ${MATRIX_NAMES.join(" or ")}`,
    hint: "Rename this file, or choose it with -f.",
    place: { file: join(folder, name) },
  });
}

/** The nearest folder that has debian/, else the repository's root. */
export function findProjectFolder(cwd: string): string {
  const folders = foldersInRepository(cwd);
  const hasPackaging = (folder: string): boolean =>
    ["control", "changelog"].some((name) => existsSync(join(folder, "debian", name)));
  return folders.find(hasPackaging) ?? folders.at(-1) ?? cwd;
}

/** The lock file lies beside the matrix file, and is named after it. */
export function lockPath({ file, root }: Pick<Matrix, "file" | "root">): string {
  return file ? join(dirname(file), `${parse(file).name}.lock`) : join(root, "matrix.lock");
}

/** The folder beside a lock file that has the indexes of its recorded builds. */
export function lockFolder(lock: string): string {
  return `${lock}.d`;
}

/** The matrix file and its lock. */
export function ownFiles({ file, root }: Matrix): string[] {
  return file ? [file, lockPath({ file, root }), lockFolder(lockPath({ file, root }))] : [];
}

// The user's overlay and patches, on top of a source's own packaging.
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { quote, syntaxError } from "../../model/debian/syntax.js";
import { reading } from "./disk.js";
import { patchedPaths, seriesFiles } from "./quilt.js";
import { madeFile, type Tree } from "./tree.js";

/** dockerfiles/build/prepare.sh takes this folder out of the tree, and acts on what it holds. */
const INSTRUCTIONS = ".debfarm-staging";

/** Each file of `overlay` replaces or joins those in debian/. */
export function withOverlay(tree: Tree, overlay: Tree): Tree {
  return tree.with(
    overlay.files.map((file) => ({
      ...file,
      path: `debian/${file.path}`,
      kind: file.path === "rules" && file.kind === "file" ? "executable" : file.kind,
      origin: overlay.originOf(file),
      shownAs: overlay.originOf(file),
    })),
  );
}

/** Spares the build from guessing which quilt patches are applied. */
export function markedUnpatched(tree: Tree): Tree {
  return tree.with([madeFile(`${INSTRUCTIONS}/unpatched`, Buffer.alloc(0))]);
}

/** Under quilt the patches join the series. The other formats have no series, so the build applies them outright. */
export async function withPatches(
  tree: Tree,
  files: string[],
  format: string,
  signal: AbortSignal,
): Promise<Tree> {
  if (files.length === 0) return tree;
  const isQuilt = format === "3.0 (quilt)";
  const folder = `${isQuilt ? "debian" : INSTRUCTIONS}/patches`;
  const patches = files.map((file) => {
    const path = `${folder}/${basename(file)}`;
    if (tree.find(path)) {
      const hint = "Rename yours, or replace that one through `overlay`.";
      throw syntaxError(`the source has a file named ${quote(path)} already`, { file }, hint);
    }
    return madeFile(path, readPatch(file));
  });
  const added = Buffer.from(files.map((file) => `${basename(file)}\n`).join(""));
  for (const path of isQuilt ? seriesFiles(tree) : [`${folder}/series`]) {
    const series = tree.follow(path);
    const before = series ? await tree.read(series, signal) : Buffer.alloc(0);
    const lineEnd = Buffer.from(before.length === 0 || before.at(-1) === 0x0a ? "" : "\n");
    patches.push(madeFile(path, Buffer.concat([before, lineEnd, added])));
  }
  return tree.with(patches);
}

function readPatch(file: string): Buffer {
  const patch = reading(file, () => readFileSync(file));
  const paths = patchedPaths(patch);
  if (paths.length === 0) {
    const hint = "Make it with `git diff` or `diff -u a/FILE b/FILE`: it is applied with -p1.";
    throw syntaxError("this is not a unified diff", { file }, hint);
  }
  // The packaging is read before the build, so such a change would be half heeded.
  const packaging = paths.find((path) => path.startsWith("debian/"));
  if (packaging) {
    const hint = "Put the changed file in the `overlay` folder instead.";
    throw syntaxError(`this patch changes the packaging (${quote(packaging)})`, { file }, hint);
  }
  return patch;
}

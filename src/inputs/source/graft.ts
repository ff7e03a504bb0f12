import { posix } from "node:path";
import { parentOf, within } from "./names.js";
import { Tree, type TreeFile } from "./tree.js";

/** A folder of staged files that holds the packaging. */
export interface PackagingFolder {
  tree: Tree;
  /** Relative to the tree's root. */
  path: string;
}

/** The build rewrites the one and runs the other, so neither may be a link. */
const ALWAYS_FILES = ["debian/changelog", "debian/rules"];

/** The source with this packaging as its debian/, in place of any other. */
export function graftPackaging(source: Tree, packaging: PackagingFolder): Tree {
  const moves = packaging.tree !== source || packaging.path !== "debian";
  const upstream = source.files.filter(({ path }) => path !== "debian" && !path.startsWith("debian/"));
  const debian = copyFolder(packaging.tree, packaging.path, "debian", moves ? [] : undefined).map(
    (file): TreeFile =>
      file.path === "debian/rules" && !file.target
        ? { ...file, kind: "executable", mode: file.mode && 0o755 }
        : file,
  );
  const folders = source.folders.filter(({ path }) => !moves || !/^debian(\/|$)/.test(path));
  return new Tree(source.root, upstream.concat(debian), folders);
}

/**
 * A relative link that leaves a folder breaks when the folder moves, so it gives way to what it points at.
 * `entered` lists the folders being copied, against loops; it is absent if the folder stays where it is.
 */
function copyFolder(tree: Tree, from: string, to: string, entered?: string[]): TreeFile[] {
  const copy = (file: TreeFile, path: string): TreeFile => ({ ...file, path, origin: tree.originOf(file) });
  return tree.below(from).flatMap((file) => {
    const inFolder = file.path.slice(from === "" ? 0 : from.length + 1);
    const path = `${to}/${inFolder}`;
    const breaks = entered !== undefined && leavesFolder(inFolder, file.target);
    const end = breaks || ALWAYS_FILES.includes(path) ? tree.resolve(file.path) : undefined;
    if (end === undefined) return copy(file, path);
    const linked = tree.find(end);
    if (linked) return copy(linked, path);
    const chain = [...(entered ?? []), from];
    const loops = chain.some((folder) => within(`/${end}`, `/${folder}`) !== undefined);
    const inner = loops ? [] : copyFolder(tree, end, path, chain);
    return inner.length > 0 ? inner : copy(file, path);
  });
}

function leavesFolder(pathInFolder: string, target: string | undefined): boolean {
  if (target === undefined) return false;
  return posix.join(parentOf(pathInFolder), target).split("/")[0] === "..";
}

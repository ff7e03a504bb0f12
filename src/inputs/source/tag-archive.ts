// `git archive` is not a checkout: it heeds export-ignore and export-subst, and leaves out submodules.
import type { History } from "./history.js";
import { parentOf } from "./names.js";
import { patchedPaths } from "./quilt.js";
import { Tree, type TreeFile } from "./tree.js";

/** dpkg-source overlooks these, and so does a build. */
const GIT_FILES = /(^|\/)\.(git(ignore|attributes|modules|review)|mailmap)$/;

/**
 * A commit's archive with the staged files put back that it lost or altered; undefined if there are none.
 * What the user has changed since that commit stays a change. The files that `patches` touch are the staged ones.
 */
export function restoredArchive(
  archive: Tree,
  staged: Tree,
  { history, commit, patches }: { history: History; commit: string; patches: Buffer[] },
): Tree | undefined {
  const paths = (...args: string[]): string[] => history.ask(...args)?.split("\0") ?? [];
  const committed = new Set(paths("ls-tree", "-r", "-z", "--name-only", commit));
  // `git diff` would write to the index.
  const changed = new Set([
    ...paths("diff-index", "--cached", "--relative", "-z", "--name-only", commit),
    ...paths("ls-files", "-z", "--modified"),
  ]);
  const patched = new Set(patches.flatMap(patchedPaths));
  const kept = staged.files.filter(
    ({ path }) => patched.has(path) || (covers(committed, path) && !covers(changed, path)),
  );
  const isLost = ({ path, sha256 }: TreeFile): boolean => {
    const archived = archive.find(path);
    return archived ? archived.sha256 !== sha256 && !covers(changed, path) : covers(committed, path);
  };
  if (!kept.some((file) => isLost(file) && !GIT_FILES.test(file.path))) return undefined;
  const others = archive.files.filter(({ path }) => !patched.has(path));
  // One time for all files, or make would regenerate some.
  const undated = others.map(({ mtime: _, ...file }) => file);
  return new Tree(archive.root, undated).with(
    kept.map((file) => ({ ...file, origin: staged.originOf(file) })),
  );
}

/** Git lists a submodule, and not the files in it. */
function covers(paths: Set<string>, path: string): boolean {
  return path !== "" && (paths.has(path) || covers(paths, parentOf(path)));
}

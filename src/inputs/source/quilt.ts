import { mkdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { words } from "../../model/debian/syntax.js";
import { statOf } from "./disk.js";
import { runTool } from "./host-tool.js";
import { within } from "./names.js";
import { madeFile, Tree, type TreeFile } from "./tree.js";

/** The files that a unified diff names, as `patch -p1` finds them. */
export function patchedPaths(patch: Buffer): string[] {
  const text = patch.toString();
  const headers = text.matchAll(/^--- ([^\t\r\n]+)(?:\t.*)?\r?\n\+\+\+ ([^\t\r\n]+)/gm);
  // git gives no such header to a file that only moves, changes its mode, or is empty.
  const gitHeaders = text.matchAll(/^diff --git (a\/\S+) (b\/\S+)\r?$/gm);
  const names = [...headers, ...gitHeaders].flatMap(([, before = "", after = ""]) => [before, after]);
  const paths = names.filter((name) => name !== "/dev/null" && name.includes("/"));
  return [...new Set(paths.map((name) => name.slice(name.indexOf("/") + 1).trimEnd()))];
}

/** debian/patches/series, then each VENDOR.series, which dpkg prefers on that vendor's releases. */
export function seriesFiles(tree: Tree): string[] {
  const paths = tree.below("debian/patches").map(({ path }) => path);
  return ["debian/patches/series", ...paths.filter((path) => /^debian\/patches\/[^/]+\.series$/.test(path))];
}

/** The patches that a work tree may have applied, in order. */
export async function seriesOf(tree: Tree, signal: AbortSignal): Promise<TreeFile[]> {
  const names = new Set<string>();
  for (const series of seriesFiles(tree).flatMap((path) => tree.follow(path) ?? [])) {
    for (const line of (await tree.read(series, signal)).toString().split("\n"))
      names.add(words(line)[0] ?? "#");
  }
  return [...names].flatMap((name) => tree.follow(`debian/patches/${name}`) ?? []);
}

/** Takes off the patches that a work tree has applied, by the rule of dockerfiles/build/prepare.sh. */
export async function withoutPatches(
  tree: Tree,
  patches: Buffer[],
  scratch: string,
  signal: AbortSignal,
): Promise<Tree> {
  const cwd = join(scratch, "patched");
  const touched = [...new Set(patches.flatMap(patchedPaths))].filter(
    (path) => within(cwd, join(cwd, path)) === path && tree.find(path)?.kind !== "link",
  );
  await mkdir(cwd);
  for (const file of touched.flatMap((path) => tree.find(path) ?? [])) {
    await mkdir(dirname(join(cwd, file.path)), { recursive: true });
    await writeFile(join(cwd, file.path), await tree.read(file, signal));
  }
  const apply = async (patch: Buffer | undefined, ...flags: string[]): Promise<boolean> => {
    await writeFile(join(scratch, "patch"), patch ?? "");
    // The cache may lie in a repository, which git must not find.
    const env = { GIT_CEILING_DIRECTORIES: scratch, GIT_CONFIG_GLOBAL: "/dev/null" };
    const command = ["git", "apply", "--whitespace=nowarn", ...flags, "../patch"];
    return (await runTool(command, { cwd, signal, env })).ok;
  };
  if ((await apply(patches[0], "--check")) && !(await apply(patches[0], "--check", "--reverse"))) return tree;
  for (const patch of patches.toReversed()) await apply(patch, "--reverse");

  const files = tree.files.filter(({ path }) => !touched.includes(path));
  for (const path of touched.filter((each) => statOf(join(cwd, each))?.isFile())) {
    files.push({ ...madeFile(path, await readFile(join(cwd, path))), kind: tree.find(path)?.kind ?? "file" });
  }
  return new Tree(tree.root, files, tree.folders);
}

import { accessSync, constants } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { quote } from "../../model/debian/syntax.js";
import type { SourceSpec } from "../../model/matrix.js";
import type { Pool } from "../../system/net/pool.js";
import type { ScriptResult, ScriptRun } from "../apt/runner.js";
import { realPathOf, statOf, walk } from "./disk.js";
import type { Trust } from "./git.js";
import { HashCache } from "./hash-cache.js";
import { Inspector } from "./inspect.js";
import { fsPath, parentOf, someOf, within } from "./names.js";
import { type Collector, collectTracked, type Oddity } from "./tracked.js";
import { Tree, type TreeFile } from "./tree.js";

/** Runs a script of dockerfiles/workbench/ in a container that has these packages. */
export type InContainer = (
  run: ScriptRun & { packages: string[] },
  use: (result: ScriptResult) => Promise<void>,
) => Promise<void>;

export interface ScanOptions {
  cache: string;
  /** Absolute paths that are not staged unless `include` names them: the matrix, its lock, the output. */
  exclude: string[];
  signal: AbortSignal;
  /** For what this machine cannot unpack itself. */
  inContainer?: InContainer;
  /** Hears of each folder that is scanned, and how to scan it again. */
  onScan?(scan: Scan, again: () => Promise<Scan>): void;
}

export interface Scan {
  tree: Tree;
  warnings: string[];
  absentSubmodules: string[];
  /** The paths that are staged only because `include` names them. */
  included: string[];
  isExcluded(path: string): boolean;
}

type Folder = Omit<SourceSpec, "packaging">;

/** Quilt's state is never staged: the build works out by itself whether the patches are applied. */
const NEVER_STAGED = /^\.pc(\/|$)|(^|\/)\.git(\/|$)/;

const WARNINGS: Record<Oddity, (names: string) => string> = {
  deleted: (names) => `Tracked by git but gone from the work tree, so not staged: ${names}.`,
  sparse: (names) => `Outside the sparse checkout, so not staged: ${names}.`,
  unmerged: (names) => `Unresolved merge conflicts, staged as they are in the work tree: ${names}.`,
  folded: (names) =>
    `This disk cannot tell these names apart, so they are staged as git has them, without edits: ${names}.`,
  emptySubmodule: (names) =>
    `Submodules that are not checked out: ${names}. Run \`git submodule update --init --recursive\`.`,
};

/** Enough to explain a failure, however much build output lies around. */
const MAX_FILES = 50_000;

/** Finds and hashes what is staged from one folder: its tracked files, and those that `include` names. */
export async function scanFolder(
  spec: Folder,
  { cache, exclude, signal, onScan }: ScanOptions,
): Promise<Scan> {
  const root = realPathOf(spec.path);
  if (!statOf(root)?.isDirectory())
    throw badSource(spec, `there is no folder ${spec.path}`, "Correct source.path.");
  const hashes = new HashCache(cache, root);
  const isExcluded = exclusions(root, [...exclude, cache]);
  const files: TreeFile[] = [];
  const oddities = new Map<Oddity, string[]>();
  const collector: Collector = {
    root,
    inspector: new Inspector(root, hashes, signal),
    signal,
    isExcluded,
    add: (file) => files.push(file),
    note: (oddity, path) => oddities.get(oddity)?.push(path) ?? oddities.set(oddity, [path]),
  };
  const trust = await collectTracked(collector);
  const included = await includedFiles(spec, collector, new Tree(root, files), trust);
  await hashes.save();
  const warnings = [...oddities].map(([oddity, paths]) => WARNINGS[oddity](someOf(paths)));
  const scan = {
    tree: new Tree(root, files.concat(included)),
    warnings,
    absentSubmodules: oddities.get("emptySubmodule") ?? [],
    included: included.map(({ path }) => path),
    isExcluded,
  };
  onScan?.(scan, () => scanFolder(spec, { cache, exclude, signal: new AbortController().signal }));
  return scan;
}

function exclusions(root: string, absolutePaths: string[]): (path: string) => boolean {
  // A path counts both as it is named and, if it is a link, where it leads.
  const real = absolutePaths.flatMap((path) => [
    join(realPathOf(dirname(path)), basename(path)),
    realPathOf(path),
  ]);
  const inner = [...new Set(real)].flatMap((path) => within(root, path) || []);
  const folders = inner.map((path) => `${path}/`);
  return (path) =>
    NEVER_STAGED.test(path) || inner.includes(path) || folders.some((folder) => path.startsWith(folder));
}

async function includedFiles(
  spec: Folder,
  collector: Collector,
  tracked: Tree,
  trust: Trust,
): Promise<TreeFile[]> {
  const files = new Map<string, TreeFile>();
  for (const entry of spec.include) {
    for await (const path of includedPaths(entry, spec, collector)) {
      const file = !tracked.find(path) && (await collector.inspector.inspect(path, "file", trust));
      if (file) files.set(path, file);
    }
  }
  return [...files.values()];
}

async function* includedPaths(entry: string, spec: Folder, collector: Collector): AsyncGenerator<string> {
  const { root, inspector, signal } = collector;
  const refusal = (why: string, hint: string): DebfarmError =>
    badSource(spec, `source.include names ${quote(entry)}, which ${why}`, hint);
  const start = within(spec.path, resolve(spec.path, entry));
  if (start === undefined) throw refusal(`is outside ${spec.path}`, "Copy it into the source's folder.");
  if (NEVER_STAGED.test(start)) throw refusal("is never staged", "Remove it from the list.");
  if (inspector.isFolder(start)) {
    const enter = (path: string): boolean => collector.isExcluded(start) || !collector.isExcluded(path);
    for await (const path of walk(root, start, { enter, signal })) if (enter(path)) yield path;
  } else if (inspector.isFolder(parentOf(start))) {
    yield start;
  } else if (statOf(`${root}/${start}`)) {
    throw refusal("is behind a symbolic link", "Name the file by its real path.");
  }
}

function badSource({ place }: Folder, message: string, hint: string): DebfarmError {
  return new DebfarmError("input", { kind: "bad-source", message, hint, place });
}

export interface ReadOptions extends ScanOptions {
  pool: Pool;
}

/** What is in the work tree and not staged, apart from folders such as the output. */
export async function listUnstaged({ tree, isExcluded }: Scan, signal: AbortSignal): Promise<string[]> {
  const enter = (folder: string): boolean => !isExcluded(folder) && isListable(`${tree.root}/${folder}`);
  const paths: string[] = [];
  for await (const path of walk(tree.root, "", { enter, signal })) {
    if (!tree.find(path) && paths.push(path) === MAX_FILES) break;
  }
  return paths.sort();
}

function isListable(folder: string): boolean {
  try {
    accessSync(fsPath(folder), constants.R_OK);
    return true;
  } catch {
    return false;
  }
}

import { dirname, join, resolve } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { digestOf } from "../../base/hash.js";
import { renderText } from "../../base/template.js";
import type { Release } from "../../model/distros/release.js";
import type { SourceSpec, Target } from "../../model/matrix.js";
import type { Packaging, Repository, Source } from "../../model/source.js";
import { markedUnpatched, withOverlay, withPatches } from "./amend.js";
import { readArchive, type Unpacked } from "./archive.js";
import { forgetEntry } from "./cache-entry.js";
import { untracked } from "./debian-folder.js";
import { realPathOf, statOf } from "./disk.js";
import { adviceWithoutPackaging, findPackaging } from "./find-packaging.js";
import { graftPackaging } from "./graft.js";
import { History } from "./history.js";
import { within } from "./names.js";
import { originalsOf, withComponents } from "./originals.js";
import { readPackaging } from "./packaging.js";
import { packedTree } from "./packed-tree.js";
import { type Prepared, type Preparer, standInPackaging, withPreparedPackaging } from "./prepared.js";
import { listUnstaged, type ReadOptions, type Scan, scanFolder } from "./scan.js";
import { findSecrets, refuseCredentials } from "./secrets.js";
import { writeTar } from "./tar.js";
import type { Tree } from "./tree.js";

/** What all releases share. */
interface Parts {
  spec: SourceSpec;
  options: ReadOptions;
  history: History;
  /** The work tree: the source, or for an archive the place of the packaging. A .dsc may need none. */
  scan?: Scan;
  unpacked?: Unpacked;
  repository?: Repository;
}

/** A tree that has its debian/, and where that came from. */
interface Packaged {
  tree: Tree;
  folder: string;
  warnings: string[];
  prepared?: Source["prepared"];
}

/** Reads the work tree once. Releases that use the same packaging get the same Source. */
export function sourceReader(
  spec: SourceSpec,
  options: ReadOptions,
  prepare?: Preparer,
): (release: Release, target?: Target) => Promise<Source> {
  const partsOnce = memoised(() => readParts(spec, options));
  const packagedWith = memoised(async (folder) => withPackaging(await partsOnce(""), folder));
  const overlayAt = memoised((folder) => readOverlay(spec, folder, options));
  const sources = new Map<string, Promise<Source>>();

  return async ({ distro, codename, number }, target) => {
    const parts = await partsOnce("");
    const { scan, unpacked } = parts;
    const render = (template: string): string =>
      renderText(template, { distro, codename, release: number }, spec.place);
    const candidates = spec.packaging.map(render);
    const folders = scan
      ? candidates.map((candidate) => locate(spec.path, candidate, scan.tree))
      : [join(unpacked?.tree.root ?? "", "debian")];
    let packaged: Packaged | undefined;
    if (spec.prepare) {
      const unprepared = await readUnprepared(parts, folders, packagedWith);
      const prepared = target && (await prepare?.(spec, unprepared.source, target));
      if (!prepared) return unprepared.source;
      packaged = await afterPrepare(parts, unprepared, prepared);
    }
    for (const folder of folders) packaged ??= await packagedWith(folder);
    if (!packaged) throw noPackaging(parts, codename, candidates);

    const { template, root = "" } = spec.overlayTemplate ?? {};
    const overlay = template ? resolve(root, render(template)) : spec.overlay;
    const scanned =
      overlay && (!template || statOf(realPathOf(overlay))) ? await overlayAt(overlay) : undefined;
    const key = JSON.stringify([
      packaged.folder,
      scanned && overlay,
      packaged.prepared && [packaged.prepared, packaged.tree.digest()],
    ]);
    const source = sources.get(key) ?? assemble(parts, packaged, scanned);
    sources.set(key, source);
    return source;
  };
}

async function readParts(spec: SourceSpec, options: ReadOptions): Promise<Parts> {
  const scan = spec.packaging.length > 0 ? await scanFolder(spec, options) : undefined;
  const unpacked = spec.archive && (await readArchive(spec.archive, options));
  const repository = spec.git ? (await import("./repository.js")).readRepository(spec, options) : undefined;
  return { spec, options, history: new History(spec), scan, unpacked, repository };
}

async function readOverlay(spec: SourceSpec, path: string, options: ReadOptions): Promise<Scan> {
  const overlay = await scanFolder({ ...spec, path, include: [] }, options);
  if (overlay.tree.files.length === 0) throw untracked(overlay.tree.root);
  return overlay;
}

function noPackaging({ spec, scan }: Parts, codename: string, candidates: string[]): DebfarmError {
  const found = findPackaging(spec.path);
  return new DebfarmError("input", {
    kind: "no-packaging",
    message: scan
      ? `${spec.path} has no Debian packaging for ${codename}: looked for ${candidates.map((each) => `${each}/`).join(", ")}`
      : `${spec.archive?.name} has no debian/`,
    hint:
      found.length > 0
        ? `There is packaging in ${found.join(", ")}. Name it in \`source.packaging\`: \`source: {packaging: ${found[0]}}\`.${spec.place ? "" : " `debfarm init` writes such a matrix."}`
        : adviceWithoutPackaging(spec.path),
    place: spec.place,
  });
}

interface Unprepared {
  source: Source;
  /** The packaging folders to look for afterwards, inside the tree. */
  folders: string[];
}

/** The project's own script expects its own layout, so only packaging from elsewhere is put in place beforehand. */
async function readUnprepared(
  parts: Parts,
  folders: string[],
  packagedWith: (folder: string) => Promise<Packaged | undefined>,
): Promise<Unprepared> {
  const { spec, options, history, scan, unpacked } = parts;
  const upstream = (unpacked ?? scan)?.tree as Tree;
  const inner = folders.flatMap((folder) => within(upstream.root, folder) || []);
  const first = folders.find((folder) => statOf(folder));
  const outside = first && within(upstream.root, first) === undefined ? await packagedWith(first) : undefined;
  const tree = outside?.tree ?? upstream;
  const packaging = await standInPackaging(tree, { spec, history, folders: inner, signal: options.signal });
  const secrets = await findSecrets(tree, scan?.included ?? [], options.signal);
  const source = { ...sourceOf(parts, tree, packaging, secrets), isUnprepared: true };
  return { source, folders: outside ? [] : inner };
}

async function afterPrepare(
  { spec, options }: Parts,
  { source, folders }: Unprepared,
  { tar, fetched }: Prepared,
): Promise<Packaged> {
  const found = withPreparedPackaging((await packedTree(tar, source.root, options)).without(".pc"), folders);
  const from = digestOf([source.digest, spec.prepare, source.repository?.digest]);
  if (found)
    return {
      tree: found.tree,
      folder: join(source.root, found.path),
      warnings: [],
      prepared: { from, fetched },
    };
  throw new DebfarmError("input", {
    kind: "no-packaging",
    message: `\`prepare\` left no control file in ${[...new Set([...folders, "debian"])].map((each) => `${each}/`).join(" or ")}`,
    hint: "Have it write debian/control, or name the folder that it fills in `source.packaging`.",
    place: spec.place,
  });
}

function locate(root: string, candidate: string, tree: Tree): string {
  const path = within(root, resolve(root, candidate));
  // Links are followed in the index too, as a checkout without core.symlinks has none on disk.
  const staged = path === undefined ? undefined : tree.resolve(path);
  return realPathOf(staged === undefined ? resolve(root, candidate) : join(tree.root, staged));
}

/** Undefined if `folder` holds no packaging. */
async function withPackaging(parts: Parts, folder: string): Promise<Packaged | undefined> {
  const { spec, options, scan, unpacked } = parts;
  const upstream = unpacked ?? scan;
  if (!upstream || !statOf(folder)?.isDirectory()) return undefined;
  const nearest = scan ?? upstream;
  const inner = within(nearest.tree.root, folder);
  const outside =
    inner === undefined ? await scanFolder({ ...spec, path: folder, include: [] }, options) : undefined;
  const home = { tree: (outside ?? nearest).tree, path: inner ?? "" };
  if (home.tree.below(home.path).length === 0) {
    // Passing on to the next candidate would build with packaging that the user did not mean.
    if (statOf(join(folder, "control"))) throw untracked(folder);
    return undefined;
  }
  return { tree: graftPackaging(upstream.tree, home), folder, warnings: outside?.warnings ?? [] };
}

async function assemble(
  parts: Parts,
  { tree: grafted, folder, warnings, prepared }: Packaged,
  overlay?: Scan,
): Promise<Source> {
  const { spec, options, history, scan, unpacked } = parts;
  const { signal } = options;
  const healing = async <T>(work: Promise<T>): Promise<T> => {
    try {
      return await work;
    } catch (error) {
      // Nothing writes to an unpacked tree, so the cache is damaged. The next run unpacks it again.
      const isChanged = error instanceof DebfarmError && error.failures[0].kind === "source-changed";
      if (!isChanged || !unpacked || !error.message.includes(unpacked.tree.root)) throw error;
      await forgetEntry(dirname(unpacked.tree.root));
      throw new DebfarmError("input", {
        kind: "source-changed",
        message: `the cache's unpacked copy of ${spec.archive?.name} was damaged, and has been dropped`,
        hint: "Run debfarm again.",
      });
    }
  };
  const packaged = overlay ? withOverlay(grafted, overlay.tree) : grafted;
  const packaging = await healing(
    readPackaging(packaged, { folder, history, archive: spec.archive, signal }),
  );
  const origins = {
    spec,
    packaging,
    history,
    unpacked,
    isPrepared: prepared !== undefined,
    options: { ...options, root: spec.path },
  };
  const whole = await withComponents(packaged, origins);
  const patched = await withPatches(whole, spec.patches ?? [], packaging.format, signal);
  const tree = unpacked ? markedUnpatched(patched) : patched;
  const included = scan?.included ?? [];
  const secrets = await healing(findSecrets(whole, included, signal));
  const originalsOnce = memoised(async () => {
    refuseCredentials(whole.root, included, secrets);
    return originalsOf(whole, origins);
  });
  const source = sourceOf(parts, tree, packaging, secrets);
  return {
    ...source,
    prepared,
    warnings: [...new Set([...source.warnings, ...warnings, ...(overlay?.warnings ?? [])])],
    writeTar: (file, writing) => healing(source.writeTar(file, writing)),
    originals: () => originalsOnce(""),
  };
}

function sourceOf(
  { spec, options: { signal }, scan, unpacked, repository }: Parts,
  tree: Tree,
  packaging: Packaging,
  secrets: Map<string, string[]>,
): Source {
  return {
    root: spec.path,
    archive: unpacked?.archive,
    packaging,
    files: tree.files,
    included: scan?.included ?? [],
    digest: tree.digest(),
    warnings: scan?.warnings ?? [],
    absentSubmodules: scan?.absentSubmodules ?? [],
    secrets: [...secrets.values()].flat(),
    repository,
    async read(path): Promise<Buffer | undefined> {
      const file = tree.follow(path);
      return file && tree.read(file, signal);
    },
    writeTar: (file, writing) => writeTar(tree, packaging.epoch, file, writing),
    originals: async () => [],
    unstaged: async () => (scan && !unpacked ? listUnstaged(scan, signal) : []),
  };
}

function memoised<T>(make: (key: string) => Promise<T>): (key: string) => Promise<T> {
  const made = new Map<string, Promise<T>>();
  return (key) => {
    const result = made.get(key) ?? make(key);
    made.set(key, result);
    return result;
  };
}

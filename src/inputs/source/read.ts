import { dirname, join, resolve } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { renderText } from "../../base/template.js";
import type { Release } from "../../model/distros/release.js";
import type { SourceSpec } from "../../model/matrix.js";
import type { Source } from "../../model/source.js";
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
  overlay?: Scan;
}

/** Reads the work tree once. Releases that use the same packaging folder get the same Source. */
export function sourceReader(spec: SourceSpec, options: ReadOptions): (release: Release) => Promise<Source> {
  const partsOnce = memoised(() => readParts(spec, options));
  const sourceWith = memoised(async (folder) => withPackaging(await partsOnce(""), folder));

  return async ({ distro, codename, number }) => {
    const { scan, unpacked } = await partsOnce("");
    const values = { distro, codename, release: number };
    const candidates = spec.packaging.map((candidate) => renderText(candidate, values, spec.place));
    const folders = scan
      ? candidates.map((candidate) => locate(spec.path, candidate, scan.tree))
      : [join(unpacked?.tree.root ?? "", "debian")];
    for (const folder of folders) {
      const source = await sourceWith(folder);
      if (source) return source;
    }
    const found = findPackaging(spec.path);
    throw new DebfarmError("input", {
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
  };
}

async function readParts(spec: SourceSpec, options: ReadOptions): Promise<Parts> {
  const scan = spec.packaging.length > 0 ? await scanFolder(spec, options) : undefined;
  const unpacked = spec.archive && (await readArchive(spec.archive, options));
  const overlay = spec.overlay
    ? await scanFolder({ ...spec, path: spec.overlay, include: [] }, options)
    : undefined;
  if (overlay?.tree.files.length === 0) throw untracked(overlay.tree.root);
  return { spec, options, history: new History(spec), scan, unpacked, overlay };
}

function locate(root: string, candidate: string, tree: Tree): string {
  const path = within(root, resolve(root, candidate));
  // Links are followed in the index too, as a checkout without core.symlinks has none on disk.
  const staged = path === undefined ? undefined : tree.resolve(path);
  return realPathOf(staged === undefined ? resolve(root, candidate) : join(tree.root, staged));
}

/** Undefined if `folder` holds no packaging. */
async function withPackaging(parts: Parts, folder: string): Promise<Source | undefined> {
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
  return assemble(parts, graftPackaging(upstream.tree, home), folder, outside?.warnings ?? []);
}

async function assemble(parts: Parts, grafted: Tree, folder: string, warnings: string[]): Promise<Source> {
  const { spec, options, history, scan, unpacked, overlay } = parts;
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
  const origins = { spec, packaging, history, unpacked, options: { ...options, root: spec.path } };
  const whole = await withComponents(packaged, origins);
  const patched = await withPatches(whole, spec.patches ?? [], packaging.format, signal);
  const tree = unpacked ? markedUnpatched(patched) : patched;
  const included = scan?.included ?? [];
  const secrets = await healing(findSecrets(whole, included, signal));
  const originalsOnce = memoised(async () => {
    refuseCredentials(whole.root, included, secrets);
    return originalsOf(whole, origins);
  });
  return {
    root: spec.path,
    archive: unpacked?.archive,
    packaging,
    files: tree.files,
    included,
    digest: tree.digest(),
    warnings: [...new Set([...(scan?.warnings ?? []), ...warnings, ...(overlay?.warnings ?? [])])],
    absentSubmodules: scan?.absentSubmodules ?? [],
    secrets: [...secrets.values()].flat(),
    writeTar: (file, writing) => healing(writeTar(tree, packaging.epoch, file, writing)),
    originals: () => originalsOnce(""),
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

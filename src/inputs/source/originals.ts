// Where a source's orig tarballs come from.
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import type { CheckedFile } from "../../base/hash.js";
import { type OrigName, parseOrigName } from "../../model/debian/dsc.js";
import { quote } from "../../model/debian/syntax.js";
import { upstreamVersion } from "../../model/debian/version.js";
import type { SourceSpec } from "../../model/matrix.js";
import type { Packaging } from "../../model/source.js";
import type { Unpacked } from "./archive.js";
import { reading } from "./disk.js";
import type { History } from "./history.js";
import { localFile } from "./local-file.js";
import { fromCommit, fromPristineTar, fromTree, type Making } from "./orig-makers.js";
import { seriesOf } from "./quilt.js";
import { restoredArchive } from "./tag-archive.js";
import type { Tree } from "./tree.js";
import { unpack } from "./unpack.js";

export interface Origins {
  spec: SourceSpec;
  packaging: Packaging;
  history: History;
  unpacked?: Unpacked;
  /** No tarball of upstream's has what `prepare` made, so the orig tarballs are made from the tree. */
  isPrepared: boolean;
  options: Making;
}

interface Found extends OrigName {
  name: string;
  get(): Promise<CheckedFile>;
}

const COMPRESSIONS: Record<string, string> = {
  gz: "gz",
  tgz: "gz",
  xz: "xz",
  txz: "xz",
  bz2: "bz2",
  tbz: "bz2",
  tbz2: "bz2",
  lzma: "lzma",
};

/** They are named for the changelog's version. The build renames them for its own. */
export async function originalsOf(tree: Tree, origins: Origins): Promise<CheckedFile[]> {
  const { spec, packaging, unpacked } = origins;
  const { format, version } = packaging;
  if (!["1.0", "3.0 (native)", "3.0 (quilt)"].includes(format)) {
    throw refusal(
      `debfarm makes no source packages in the format ${format}`,
      'Use "3.0 (quilt)" or "3.0 (native)".',
      origins,
    );
  }
  if (format === "3.0 (native)") return [];
  const isDsc = spec.archive?.kind === "dsc";
  const given = isDsc && !origins.isPrepared ? await unpacked?.tarballs() : undefined;
  if (format === "1.0" && (given ? given.length === 0 : !version.includes("-"))) return [];

  const tarballs = given?.length ? given : await gather(tree, origins);
  const unfit = tarballs.find(({ name }) => !/\.orig\.tar\.gz(\.asc)?$/.test(name));
  if (format === "1.0" && unfit) {
    const hint = 'Write "3.0 (quilt)" in debian/source/format.';
    throw refusal(`the source format 1.0 takes one .orig.tar.gz, and not ${unfit.name}`, hint, origins);
  }
  return tarballs;
}

/** Adds the components that the matrix lists and the work tree lacks, from their tarballs. */
export async function withComponents(tree: Tree, origins: Origins): Promise<Tree> {
  let whole = tree;
  for (const component of origins.spec.components ?? []) {
    if (tree.below(component).length > 0) continue;
    const found = existing(origins).find((each) => each.component === component && !each.isSignature);
    if (!found) {
      const hint = `Track ${component}/, name it under source.include, or put ${stemOf(origins)}.orig-${component}.tar.gz in ${besideOf(origins)}.`;
      throw refusal(
        `the component ${quote(component)} has neither staged files nor a tarball`,
        hint,
        origins,
      );
    }
    const file = await found.get();
    const inner = await unpack({ ...file, kind: "tarball", files: async () => [file] }, origins.options);
    const { files, folders } = inner.movedTo(component);
    whole = whole.with(files, folders);
  }
  return whole;
}

async function gather(tree: Tree, origins: Origins): Promise<CheckedFile[]> {
  const { spec, options } = origins;
  const found = existing(origins).filter(
    ({ component }) => !origins.isPrepared && (component || !spec.archive),
  );
  const components = [
    ...new Set([...(spec.components ?? []), ...found.flatMap(({ component }) => component || [])]),
  ];
  const tarballs: CheckedFile[] = [];
  for (const component of ["", ...components.sort()]) {
    const own = found.find((each) => each.component === component && !each.isSignature);
    if (component && tree.below(component).length === 0) {
      const message = `${own?.name} exists, but nothing is staged in ${component}/`;
      throw refusal(message, `List ${component} under source.components to have it unpacked there.`, origins);
    }
    if (own) {
      const signature = found.find(({ name }) => name === `${own.name}.asc`);
      tarballs.push(await own.get(), ...(signature ? [await signature.get()] : []));
    } else if (component) {
      const name = `${stemOf(origins)}.orig-${component}.tar.gz`;
      tarballs.push(await fromTree(name, { tree: tree.inside(component), top: component }, options));
    } else {
      tarballs.push(await mainTarball(tree, components, origins));
    }
  }
  return tarballs;
}

async function mainTarball(tree: Tree, components: string[], origins: Origins): Promise<CheckedFile> {
  const { packaging, history, unpacked, options, isPrepared } = origins;
  const stem = stemOf(origins);
  const [given] = (await unpacked?.tarballs()) ?? [];
  const compression = COMPRESSIONS[given?.name.split(".").at(-1)?.toLowerCase() ?? ""];
  if (given && compression && !isPrepared) return { ...given, name: `${stem}.orig.tar.${compression}` };

  const name = `${stem}.orig.tar.gz`;
  const tag = `refs/tags/upstream/${asTag(upstreamVersion(packaging.version))}`;
  const commit =
    unpacked || isPrepared ? undefined : history.ask("rev-parse", "--quiet", "--verify", `${tag}^{commit}`);
  const series = packaging.format === "3.0 (quilt)" && !unpacked ? await seriesOf(tree, options.signal) : [];
  const patches = await Promise.all(series.map((patch) => tree.read(patch, options.signal)));
  const upstream = tree.without("debian", ...components);
  // In a repository of several sources, the tag may be from before this one's folder.
  if (!commit || !history.ask("rev-parse", "--quiet", "--verify", `${commit}:./`))
    return fromTree(name, { tree: upstream, top: packaging.name, patches }, options);

  const top = stem.replace("_", "-");
  const file = await fromCommit(name, top, commit, options);
  const archive = await unpack({ ...file, kind: "tarball", files: async () => [file] }, options);
  const restored = restoredArchive(archive, upstream, { history, commit, patches });
  return restored ? fromTree(name, { tree: restored, top, patches }, options) : file;
}

/** The tarballs of this version that lie beside the tree, and then those that pristine-tar keeps. */
function existing(origins: Origins): Found[] {
  const { history, unpacked, options } = origins;
  const offer = (name: string, get: Found["get"]): Found[] => {
    const parsed = parseOrigName(name);
    return parsed?.stem === stemOf(origins) ? [{ ...parsed, name, get }] : [];
  };
  const folder = besideOf(origins);
  const beside = reading(folder, () => readdirSync(folder))
    .sort()
    .flatMap((name) =>
      offer(name, async () => {
        const file = await localFile(options.cache, join(folder, name));
        if (!file) throw refusal(`${join(folder, name)} is not a file`, "Replace it, or remove it.", origins);
        return file;
      }),
    );
  if (unpacked) return beside;
  const branches = ["refs/heads/pristine-tar", "refs/remotes/*/pristine-tar"];
  const branch = history.ask("for-each-ref", "--count=1", "--format=%(objectname)", ...branches);
  const rows = (branch && history.ask("ls-tree", "--full-tree", branch)) || "";
  const kept = [...rows.matchAll(/ blob (\w+)\t(.+)\.delta$/gm)].flatMap(([, blob = "", name = ""]) =>
    offer(name, () => fromPristineTar(name, blob, options)),
  );
  return [...beside, ...kept];
}

/** DEP-14's spelling of what a name in git cannot hold. */
function asTag(version: string): string {
  return version
    .replaceAll("~", "_")
    .replaceAll(":", "%")
    .replace(/\.(?=\.|$|lock$)/g, ".#");
}

function stemOf({ packaging }: Origins): string {
  return `${packaging.name}_${upstreamVersion(packaging.version)}`;
}

function besideOf({ spec }: Origins): string {
  return spec.archive ? spec.path : dirname(spec.path);
}

function refusal(message: string, hint: string, { spec }: Origins): DebfarmError {
  return new DebfarmError("input", { kind: "no-orig", message, hint, place: spec.place });
}

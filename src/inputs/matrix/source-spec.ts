import { basename, isAbsolute, posix, relative } from "node:path";
import { statIfThere } from "../../base/files.js";
import { renderText } from "../../base/template.js";
import type { SourceArchive, SourceSpec } from "../../model/matrix.js";
import { type Context, renderer } from "./context.js";
import { resolveFetch } from "./fetch.js";
import { mistake, quote } from "./problems.js";
import { BUILT_IN, type MatrixFile, type WrittenSource } from "./schema.js";
import { type Tree, treeAt } from "./tree.js";
import { lastNameOf, readUrl } from "./values.js";

const TARBALL = /\.(tar(\.(gz|xz|bz2|lzma|zst))?|tgz|txz|tbz2?)$/i;

/** The sources that `packages` lists, or else the one of `source`. */
export function resolvePackages(written: MatrixFile, tree: Tree, context: Context): SourceSpec[] {
  if (!written.packages) return [resolveSource(written.source ?? {}, treeAt(tree, "source"), context)];
  if (written.source) {
    const { place, keyPlace = place } = treeAt(tree, "source");
    context.problems.add(keyPlace, "`source` cannot stand beside `packages`", "Move it into that list.");
  }
  context.require(written.packages, tree, "packages", "List at least one folder.");
  return written.packages.map((entry, index) =>
    resolveSource(
      typeof entry === "string" ? { path: entry } : entry,
      treeAt(tree, "packages", index),
      context,
    ),
  );
}

function resolveSource(written: WrittenSource, tree: Tree, context: Context): SourceSpec {
  const { problems } = context;
  const { place } = treeAt(tree, "path");
  const located = problems.attempt(place, () => locate(written, tree, context));
  const archive = located?.archive && { ...located.archive, place };
  const keepsOwn = archive?.kind === "dsc" && !written.packaging;
  const packaging = keepsOwn ? [] : (written.packaging ?? [BUILT_IN.packaging]).map(tidy);
  if (!keepsOwn)
    context.require(packaging, tree, "packaging", "Name the folder that holds control and rules.");
  if (located) checkKeysFit(written, archive, tree, context);
  for (const [index, template] of packaging.entries()) {
    problems.attempt(treeAt(tree, "packaging", index).place, () =>
      renderText(template, { codename: "", distro: "", release: "" }),
    );
  }
  const include = (written.include ?? []).map(tidy);
  for (const [index, entry] of include.entries()) {
    if (!isAbsolute(entry) && entry.split("/")[0] !== "..") continue;
    const place = treeAt(tree, "include", index).place;
    problems.add(place, `${quote(entry)} is not inside the source`, "Give a path relative to `source.path`.");
  }
  const fetch =
    written.fetch &&
    resolveFetch(written.fetch, (key) => treeAt(tree, "fetch", key), renderer({}, context), context);
  const { components, count, git } = written;
  const prepare = typeof written.prepare === "string" ? { run: written.prepare } : written.prepare;
  if (prepare)
    context.require(
      prepare.run,
      treeAt(tree, "prepare"),
      "run",
      "Give the command, such as run: ./autogen.sh.",
    );
  return {
    path: located?.path ?? context.root,
    archive,
    packaging,
    include,
    patches: written.patches && resolvePatches(written.patches, treeAt(tree, "patches"), context),
    ...problems.attempt(treeAt(tree, "overlay").place, () => resolveOverlay(written.overlay, context)),
    ...(prepare?.run && {
      prepare: { run: prepare.run, install: prepare.install ?? [], each: prepare.each ?? "release" },
    }),
    ...(git && { git }),
    components,
    count,
    fetch,
    place: tree.place,
  };
}

function resolveOverlay(
  written: string | undefined,
  context: Context,
): Pick<SourceSpec, "overlay" | "overlayTemplate"> {
  if (!written?.includes("{{"))
    return { overlay: written && context.existing(written, "the overlay", "folder") };
  renderText(written, { codename: "", distro: "", release: "" });
  return { overlayTemplate: { template: written, root: context.root } };
}

function locate(written: WrittenSource, tree: Tree, context: Context): Pick<SourceSpec, "path" | "archive"> {
  const { path = BUILT_IN.path, sha256 } = written;
  // A checksum that was refused has been reported already, and must not be reported as missing too.
  const archive = resolveArchive(path, sha256 ?? (tree.damaged ? "" : undefined), context);
  return { path: archive ? context.root : context.existing(path, "the source", "folder"), archive };
}

function checkKeysFit(
  written: WrittenSource,
  archive: SourceArchive | undefined,
  tree: Tree,
  { problems }: Context,
): void {
  const refuse = (key: keyof WrittenSource, why: string, hint = "Remove it."): void => {
    if (written[key] !== undefined) problems.add(treeAt(tree, key).place, `\`${key}\` ${why}`, hint);
  };
  if (!archive) refuse("sha256", "is for a .dsc or tarball, and this source is a folder");
  else refuse("include", "is for a source that is a folder", "Add files with `patches` or `overlay`.");
  if (archive && written.git) refuse("git", "is for a source that is a folder in a repository");
  if (archive?.kind === "dsc") refuse("components", "has no use with a .dsc, which lists its own");
}

function resolvePatches(written: string[], tree: Tree, context: Context): string[] {
  const names = new Set(["series"]);
  return written.flatMap(
    (path, index) =>
      context.problems.attempt(treeAt(tree, index).place, () => {
        const name = posix.basename(path);
        if (/\s|^#/.test(name) || names.has(name)) {
          throw mistake(
            `a series cannot list the patch ${quote(name)}`,
            "Give each patch a name of its own, without spaces.",
          );
        }
        names.add(name);
        return context.existing(path, "the patch");
      }) ?? [],
  );
}

function tidy(path: string): string {
  return posix.normalize(path).replace(/(?<=.)\/$/, "");
}

export function resolveOut(
  written: string | undefined,
  packages: SourceSpec[],
  tree: Tree,
  context: Context,
): string {
  const out = context.path(written ?? BUILT_IN.out);
  if (packages.some(({ path }) => relative(out, path).split("/")[0] !== "..")) {
    // The .gitignore that a run leaves there would hide the whole source from git.
    context.problems.add(
      tree.place,
      "the output folder holds the source",
      "Set `out` to a folder of its own, such as debs.",
    );
  }
  return out;
}

/** Undefined if `written` is meant as a folder. */
function resolveArchive(
  written: string,
  sha256: string | undefined,
  context: Context,
): SourceArchive | undefined {
  const isUrl = /^[a-z][a-z+]*:\/\//i.test(written);
  const location = isUrl ? readUrl(written) : context.path(written);
  const name = isUrl ? lastNameOf(location) : basename(location);
  const isKnown = (/\.dsc$/i.test(name) || TARBALL.test(name)) && !/[/\p{Cc}]/u.test(name);
  const stats = isUrl ? undefined : statIfThere(location);
  if (!isUrl && (stats ? stats.isDirectory() : !isKnown)) return undefined;
  if (!isKnown) {
    throw mistake(
      `${quote(written)} is not a folder, and its name is not that of a .dsc file or a tarball`,
      "A tarball ends in .tar, .tar.gz, .tar.xz, .tar.bz2, .tar.zst or .tgz. Clone a git URL, and name the folder.",
    );
  }
  if (isUrl && sha256 === undefined) {
    throw mistake("a source that is downloaded needs its checksum", "Add `sha256` beside `path`.");
  }
  if (!isUrl) context.existing(written, "the source");
  return { kind: TARBALL.test(name) ? "tarball" : "dsc", location, name, sha256 };
}

import { parseChangelog } from "../../model/debian/changelog.js";
import { type Control, parseControl } from "../../model/debian/control.js";
import { quote, syntaxError, words } from "../../model/debian/syntax.js";
import type { SourceArchive } from "../../model/matrix.js";
import type { BinaryPackage, Packaging } from "../../model/source.js";
import { DebianFolder } from "./debian-folder.js";
import { type GeneratedChangelog, generateChangelog } from "./generated-changelog.js";
import type { History } from "./history.js";
import { decodePackagingText, type TextNeeds } from "./saved-text.js";
import { findSetuptoolsScm } from "./setuptools-scm.js";
import type { Tree } from "./tree.js";

const DPKG: TextNeeds = { reader: "dpkg", takesCrlf: true };
const DEBHELPER: TextNeeds = { reader: "debhelper", takesCrlf: true };
const SHELL: TextNeeds = { reader: "a shell", takesCrlf: false };
const MAINTAINER_SCRIPTS = ["preinst", "postinst", "prerm", "postrm", "config"];
/** debhelper takes a byte-order mark for a part of the first name, and with some of these says nothing. */
const DEBHELPER_LISTS = ["install", "dirs", "links", "docs", "examples", "manpages", "compat"];
const FORMATS = /^(1\.0|2\.0|3\.0[ \t]+\((native|quilt|git|bzr|custom)\))$/;

interface Surroundings {
  /** Where debian/ came from. */
  folder: string;
  history: History;
  archive?: SourceArchive;
  signal: AbortSignal;
}

/** Reads and checks the staged tree's debian/. */
export async function readPackaging(tree: Tree, surroundings: Surroundings): Promise<Packaging> {
  const { folder, history, signal } = surroundings;
  const debian = new DebianFolder(tree, folder, signal);
  const control = parseControl(await debian.text("control", DPKG), debian.pathOf("control"));
  const format = await readFormat(debian);
  const isAbsent = !debian.exists("changelog") && !tree.find("debian/changelog");
  const generated = isAbsent ? changelogFor(debian, control, format, surroundings) : undefined;
  const changelog = generated?.changelog ?? (await debian.bytes("changelog"));
  const file = debian.pathOf("changelog");
  const { name, version, epoch, line } = parseChangelog(decodePackagingText(changelog, file, DPKG), file);
  if (name !== control.name) {
    const message = `the changelog calls the source ${quote(name)}, but the control file ${quote(control.name)}`;
    throw syntaxError(message, { file, line }, "Use one name in both.");
  }
  await debian.text("rules", { reader: "make", takesCrlf: false });
  await checkPackageFiles(debian, control.binaries);
  if (format === "3.0 (quilt)") await checkSeries(debian);
  const { relations, binaries } = control;
  return {
    name,
    relations,
    binaries,
    version,
    epoch,
    changelog,
    format,
    folder,
    generated,
    tests: debian.has("tests/control") ? (await debian.bytes("tests/control")).toString() : undefined,
    git: (value) => history.value(value),
    setuptoolsScm: await findSetuptoolsScm(tree, relations, signal),
  };
}

function changelogFor(
  debian: DebianFolder,
  { name, maintainer = "" }: Control,
  format: string,
  { history, archive }: Surroundings,
): GeneratedChangelog {
  const [first] = /^[^<\n]+ <[^<>\n]+>/.exec(maintainer) ?? [];
  if (first) return generateChangelog({ name, maintainer: first, format }, history, archive);
  throw syntaxError(
    "there is no changelog, and one cannot be generated without a Maintainer field",
    { file: debian.pathOf("control") },
    'Add "Maintainer: Name <name@example.org>" to the first stanza.',
  );
}

async function checkPackageFiles(debian: DebianFolder, binaries: BinaryPackage[]): Promise<void> {
  for (const prefix of ["", ...binaries.map(({ name }) => `${name}.`)]) {
    for (const kind of [...MAINTAINER_SCRIPTS, ...DEBHELPER_LISTS]) {
      const name = prefix + kind;
      if (!debian.has(name)) continue;
      const bytes = await debian.bytes(name);
      const start = bytes.toString("latin1", 0, 4);
      if (start === "\x7fELF") continue;
      const isRun =
        MAINTAINER_SCRIPTS.includes(kind) || (debian.isExecutable(name) && start.startsWith("#!"));
      decodePackagingText(bytes, debian.pathOf(name), isRun ? SHELL : DEBHELPER);
    }
  }
}

async function readFormat(debian: DebianFolder): Promise<string> {
  // An untracked one is an error, or the patches would silently be left out.
  if (!debian.exists("source/format")) return "1.0";
  const text = await debian.text("source/format", { reader: "dpkg-source", takesCrlf: false });
  const [format = ""] = text.split("\n");
  if (FORMATS.test(format)) return words(format).join(" ");
  const hint = 'The first line is usually "3.0 (quilt)" or "3.0 (native)", with nothing around it.';
  throw syntaxError(
    `${quote(format)} is not a source format`,
    { file: debian.pathOf("source/format"), line: 1 },
    hint,
  );
}

async function checkSeries(debian: DebianFolder): Promise<void> {
  if (!debian.exists("patches/series")) return;
  const series = await debian.text("patches/series", DPKG);
  for (const [index, line] of series.split("\n").entries()) {
    const [patch] = words(line);
    if (!patch || patch.startsWith("#") || debian.has(`patches/${patch}`)) continue;
    if (debian.exists(`patches/${patch}`)) throw debian.missing(`patches/${patch}`);
    const place = { file: debian.pathOf("patches/series"), line: index + 1 };
    throw syntaxError(`the patch ${quote(patch)} does not exist`, place, "Restore it, or remove this line.");
  }
}

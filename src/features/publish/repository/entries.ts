// A build's packages as entries of a repository. A build wrote their fields, so none is trusted.

import { posix } from "node:path";
import { DebfarmError } from "../../../base/failure.js";
import { findProgram } from "../../../base/files.js";
import { type CheckedFile, sha256 } from "../../../base/hash.js";
import { isPlainName } from "../../../model/debian/changes.js";
import { parseDeb822, type Stanza } from "../../../model/debian/deb822.js";
import { parseDsc } from "../../../model/debian/dsc.js";
import { versionProblem, withoutEpoch } from "../../../model/debian/version.js";
import type { Artifact } from "../../../model/report.js";
import { fileIn } from "../../../system/output/delivery.js";
import { checksum, unsignedText } from "../checksums.js";
import { lastLines, runProgram } from "../run-program.js";
import { type Ready, readRecorded } from "../sign.js";
import type { Publishing } from "../steps.js";
import type { Entry, Suite } from "./state.js";

const PACKAGE_NAME = /^[a-z0-9][a-z0-9+.-]*$/;
/** The repository writes these fields itself, so a package's own values for them are dropped. */
const OUR_FIELDS = /^(package|filename|directory|size|md5sum|sha\d+|files|checksums-.*)$/;

export interface NewEntry {
  entry: Entry;
  /** Where each of its files is now. */
  sources: CheckedFile[];
}

export async function newEntries(context: Publishing, build: Ready, suite: Suite): Promise<NewEntry[]> {
  const group = /^(lib.|.)/.exec(build.package)?.[0];
  // Each release has its own pool: without a version suffix, releases have different bytes under one name.
  const pool = `pool/${suite.codename}/main/${group}/${build.package}`;
  const found: NewEntry[] = [];
  for (const artifact of build.built.artifacts) {
    if (artifact.path.endsWith(".dsc")) found.push(await sourceEntry(context, build, artifact, pool));
    if (!/\.[ud]?deb$/.test(artifact.path)) continue;
    const source = fileIn(context.folder, artifact);
    const known = suite.entries.find(({ content }) => content === source.sha256);
    found.push({
      entry: known ?? (await binaryEntry(context, source, pool, build.target)),
      sources: [source],
    });
  }
  return found;
}

async function binaryEntry(
  context: Publishing,
  deb: CheckedFile,
  pool: string,
  target: string,
): Promise<Entry> {
  const { ok, stdout, stderr } = findProgram("dpkg-deb", process.env)
    ? await runProgram("dpkg-deb", ["--field", deb.file], context.signal)
    : await context.controlInContainer(deb.file, target);
  if (!ok) throw badPackage(deb.file, "dpkg-deb cannot read it", lastLines(stderr));
  const { fields, name, version } = identify(stdout, "package", deb.file);
  const arch = fields.get("architecture") ?? "";
  if (!/^[a-z0-9][a-z0-9-]*$/.test(arch)) throw badPackage(deb.file, "its Architecture is not valid");
  const extension = posix.extname(deb.name);
  const path = `${pool}/${name}_${withoutEpoch(version)}_${arch}${extension}`;
  const { size, sha256 } = deb;
  const stanza = stanzaOf(name, fields, [`Filename: ${path}`, `Size: ${size}`, `SHA256: ${sha256}`]);
  const kind = extension === ".udeb" ? "udeb" : "deb";
  return { kind, name, version, arch, content: sha256, files: [{ path, size, sha256 }], stanza };
}

async function sourceEntry(
  { folder }: Publishing,
  { built }: Ready,
  dsc: Artifact,
  pool: string,
): Promise<NewEntry> {
  const own = fileIn(folder, dsc);
  if (!isPlainName(own.name)) throw badPackage(own.file, "its name is not a plain file name");
  const bytes = await readRecorded(folder, dsc);
  const text = unsignedText(bytes, own.file);
  const { fields, name, version } = identify(text, "source", own.file);
  const present = built.artifacts.map((artifact) => fileIn(folder, artifact));
  const listed = parseDsc(text.toString(), own.file).files.map((wanted) => {
    const found = present.find((file) => file.name === wanted.name && file.sha256 === wanted.sha256);
    if (found) return found;
    throw badPackage(own.file, `it lists a ${wanted.name} that its build did not leave`);
  });
  const sources = [own, ...listed];
  const md5Rows = (fields.get("files") ?? "").split("\n").filter(Boolean);
  fields.delete("source");
  const stanza = stanzaOf(name, fields, [
    `Directory: ${pool}`,
    "Files:",
    ` ${checksum("md5", bytes)} ${own.size} ${own.name}`,
    ...md5Rows.filter((row) => listed.some((file) => row.endsWith(` ${file.name}`))).map((row) => ` ${row}`),
    "Checksums-Sha256:",
    ...sources.map((file) => ` ${file.sha256} ${file.size} ${file.name}`),
  ]);
  const files = sources.map((file) => ({
    path: `${pool}/${file.name}`,
    size: file.size,
    sha256: file.sha256,
  }));
  return {
    entry: { kind: "source", name, version, arch: "source", content: sha256(text), files, stanza },
    sources,
  };
}

function identify(
  control: Buffer,
  nameField: string,
  file: string,
): { fields: Stanza; name: string; version: string } {
  const [fields, ...others] = parseDeb822(control.toString(), file);
  if (!fields || others.length > 0) throw badPackage(file, "it does not describe exactly one package");
  const [name, version] = [fields.get(nameField) ?? "", fields.get("version") ?? ""];
  if (!PACKAGE_NAME.test(name)) throw badPackage(file, "its package name is not valid");
  if (versionProblem(version)) throw badPackage(file, "its Version is not valid");
  return { fields, name, version };
}

function stanzaOf(name: string, fields: Stanza, ours: string[]): string {
  const theirs = [...fields]
    .filter(([field]) => !OUR_FIELDS.test(field))
    .flatMap(([field, value]) => {
      const [first, ...more] = value.split("\n");
      const spelling = field.replace(/\b[a-z]/g, (letter) => letter.toUpperCase());
      return [
        `${spelling}:${first ? ` ${first}` : ""}`,
        ...more.map((line) => (/^\.*$/.test(line) ? ` .${line}` : ` ${line}`)),
      ];
    });
  return `${[`Package: ${name}`, ...theirs, ...ours].join("\n")}\n`;
}

function badPackage(file: string, why: string, lines?: string[]): DebfarmError {
  return new DebfarmError("build", {
    kind: "bad-package",
    message: `this cannot go into a repository: ${why}`,
    hint: "Check what debian/rules makes.",
    place: { file },
    lines,
  });
}

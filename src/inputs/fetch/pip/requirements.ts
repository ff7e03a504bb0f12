// pip reads the requirements itself. This finds the files that it will open, and what cannot work offline.
import { isUtf8 } from "node:buffer";
import { readFile } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { withoutCredentials } from "../../../base/credentials.js";
import { DebfarmError, type Place } from "../../../base/failure.js";
import { readText } from "../read-text.js";

export interface Line {
  /** Without comments, and joined to the lines that continue it. */
  text: string;
  place: Place;
}

export interface Requirements {
  /** The text of the files and all that they include, by absolute path. */
  files: Record<string, string>;
  lines: Line[];
}

const INCLUDE = /^(?:-[rc]\s*|--(?:requirement|constraint)(?:\s*=\s*|\s+))(.+)$/;
const EDITABLE = /^(?:-e\s*|--editable(?:\s*=\s*|\s+))/;
const REMOTE = /^(?:[\w.-]+\s*(?:\[[^\]]*\])?\s*@\s*)?((?!file:)[a-z][a-z+]*:\/\/\S+)/i;
const LOCAL = /^(?:[\w.-]+\s*(?:\[[^\]]*\])?\s*@\s*(?=file:))?(?:file:)?(\.[^\s[;#]*|[\w.-]+\/[^\s[;#]*)/;

export async function readRequirements(roots: string[]): Promise<Requirements> {
  const found: Requirements = { files: {}, lines: [] };
  const visit = async (file: string, chain: string[], from?: Place): Promise<void> => {
    if (chain.includes(file)) throw refuse(`${file} includes itself`, "Remove one of the includes.", from);
    if (file in found.files) return;
    const text = await readText(file);
    if (text === undefined) {
      const hint = "`fetch.pip` takes requirements files; an include starts from the file that has it.";
      throw refuse(`there is no requirements file ${file}`, hint, from);
    }
    refuseUnreadable(await readFile(file), file);
    found.files[file] = text;
    for (const line of linesOf(text, file)) {
      const included = INCLUDE.exec(line.text)?.[1]?.replace(/^(["'])(.*)\1$/, "$2");
      refuseRemote(included ?? line.text.replace(EDITABLE, ""), line.place);
      if (included) await visit(resolve(dirname(file), included), [...chain, file], line.place);
      else found.lines.push(line);
    }
  };
  for (const root of roots) await visit(root, []);
  return found;
}

/** The requirements that are paths, such as `.` or `-e libs/common`. */
export function localPaths({ lines }: Requirements): string[] {
  return lines.flatMap(({ text }) => LOCAL.exec(text.replace(EDITABLE, ""))?.[1] ?? []);
}

/** Those of `localPaths` that are installed with -e. */
export function editablePaths(requirements: Requirements): string[] {
  return localPaths({ ...requirements, lines: requirements.lines.filter(({ text }) => EDITABLE.test(text)) });
}

/** The options that say where to download from, which alone may name the user's variables. */
export function indexLines({ lines }: Requirements): string[] {
  return lines
    .map(({ text }) => text)
    .filter((text) => /^(-[if]|--(extra-)?index-url|--find-links|--no-index|--trusted-host)/.test(text));
}

/** The line of the requirements that names a project. */
export function placeOf({ lines }: Requirements, requirement: string): Place | undefined {
  return lines.find(({ text }) => projectOf(text) === projectOf(requirement))?.place;
}

export function projectOf(requirement: string): string {
  return (/^[\w.-]*/.exec(requirement)?.[0] ?? "").toLowerCase().replace(/[-_.]+/g, "-");
}

function linesOf(content: string, file: string): Line[] {
  const lines: Line[] = [];
  let unfinished: Line | undefined;
  for (const [index, raw] of [...content.split("\n"), ""].entries()) {
    const line = unfinished ?? { text: "", place: { file, line: index + 1 } };
    const isComment = /^\s*#/.test(raw);
    unfinished = !isComment && raw.endsWith("\\") ? line : undefined;
    if (!isComment) line.text += unfinished ? raw.slice(0, -1) : raw;
    if (unfinished) continue;
    const text = line.text.replace(/\s#.*/, "").trim();
    if (text) lines.push({ ...line, text });
  }
  return lines;
}

/** The build's pip gets the staged file as it is, and would end in a traceback that does not name it. */
function refuseUnreadable(bytes: Buffer, file: string): void {
  const raw = bytes.toString("latin1");
  if (/^(\xFF\xFE|\xFE\xFF)/.test(raw)) return;
  const hint = "Save the file as UTF-8.";
  if (raw.includes("\0")) throw refuse("pip cannot read UTF-16 without a byte-order mark", hint, { file });
  if (isUtf8(bytes) || /^(.*\r?\n)?#.*coding[:=]/.test(raw)) return;
  const line = raw.split("\n").findIndex((each) => !isUtf8(Buffer.from(each, "latin1"))) + 1;
  throw refuse("pip cannot read this line, which is not valid UTF-8", hint, { file, line });
}

function refuseRemote(text: string, place: Place): void {
  const url = REMOTE.exec(text)?.[1];
  if (!url) return;
  throw refuse(
    `pip would ask for ${withoutCredentials(url)} during the build, which is offline`,
    "Name a version from an index, or get the file with `fetch.files` and name its path here.",
    place,
  );
}

function refuse(message: string, hint: string, place?: Place): DebfarmError {
  return new DebfarmError("input", { kind: "bad-requirements", message, hint, place });
}

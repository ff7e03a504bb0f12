// matrix.lock is JSON with one package a line, so that an update shows as the lines of what changed.
import { readFile, writeFile } from "node:fs/promises";
import { DebfarmError } from "../../base/failure.js";
import { errorCode, explainDiskError } from "../../base/files.js";
import { digestOf } from "../../base/hash.js";
import { decodeText } from "../../base/text.js";
import { replaceFile } from "./replace-file.js";
import {
  LOCK_FORMAT,
  type Lock,
  type LockedBuild,
  type LockedSection,
  lockSchema,
  type WrittenLock,
} from "./schema.js";

type WrittenBuilds = WrittenLock["targets"][string];

const RESTORE = "Restore it from version control, or delete it and run `debfarm lock`.";

/** Undefined where there is no such file. */
export async function readLock(file: string): Promise<Lock | undefined> {
  try {
    return parseLock(await readFile(file), file);
  } catch (error) {
    if (errorCode(error) === "ENOENT") return undefined;
    if (errorCode(error) === "EISDIR") throw badLock(file, "this is a folder", "Move it away.");
    throw explainDiskError(error, file);
  }
}

export function writeLock(file: string, text: string): Promise<void> {
  return replaceFile(file, (draft) => writeFile(draft, text));
}

export function parseLock(bytes: Buffer, file: string): Lock {
  const json = parseJson(decodeText(bytes, file), file);
  const { format } = Object(json);
  if (typeof format === "number" && format > LOCK_FORMAT) {
    const message = `it has format ${format}, and this debfarm reads format ${LOCK_FORMAT}`;
    throw badLock(file, message, "Upgrade debfarm.");
  }
  const { data, error } = lockSchema.safeParse(json);
  if (!data) throw badLock(file, `${error.issues[0]?.path.join(" > ") || "its content"} is not valid`);
  return new Map(Object.entries(data.targets).map(([target, builds]) => [target, expanded(builds, file)]));
}

export function formatLock(lock: Lock): string {
  const targets = sorted(lock).map(([target, builds]) => [target, shortened(builds)]);
  const format = buildsOf(lock).reduce((newest, build) => Math.max(newest, formatFor(build)), 1);
  return `${layOut({ format, targets: Object.fromEntries(targets) }, "")}\n`;
}

function formatFor({ hybrid, recorded, ppas, fetched = [] }: LockedBuild): number {
  if (hybrid) return 3;
  return (recorded ?? ppas) !== undefined || fetched.some(({ url }) => url) ? 2 : 1;
}

export function buildsOf(lock: Lock): LockedBuild[] {
  return [...lock.values()].flatMap((builds) => [...builds.values()]);
}

function parseJson(text: string, file: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    const line = text.split("\n").findIndex((each) => each.startsWith("<<<<<<<")) + 1;
    if (line === 0) throw badLock(file, "it is cut short, or is not JSON");
    throw badLock(file, "it has a merge conflict", "Take either side whole, then run `debfarm lock`.", line);
  }
}

/** The sources of one target mostly share their base and toolchain, which are written once. */
function shortened(builds: Map<string, LockedBuild>): WrittenBuilds {
  const first = new Map<string, string>();
  const entries = sorted(builds).map(([name, build]) => {
    const sections = build.sections.map((section, place) => {
      const key = digestOf([place, section]);
      const sameAs = first.get(key);
      if (!sameAs) first.set(key, name);
      return sameAs && section.section !== "deps" ? { sameAs } : section;
    });
    return [name, { ...build, sections }];
  });
  return Object.fromEntries(entries);
}

function expanded(builds: WrittenBuilds, file: string): Map<string, LockedBuild> {
  const entries = Object.entries(builds).map(([name, build]): [string, LockedBuild] => {
    const sections = build.sections.map((written, place): LockedSection => {
      const section = "sameAs" in written ? builds[written.sameAs]?.sections?.[place] : written;
      if (section && "section" in section) return section;
      throw badLock(file, `a section of ${name} refers to one that is not there`);
    });
    return [name, { ...build, sections }];
  });
  return new Map(entries);
}

function sorted<T>(map: Map<string, T>): [string, T][] {
  return [...map].sort(([a], [b]) => (a < b ? -1 : 1));
}

function layOut(value: unknown, indent: string): string {
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const isList = Array.isArray(value);
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  const label = (key: string): string => (isList ? "" : `${JSON.stringify(key)}: `);
  const [open, close] = isList ? "[]" : "{}";
  if (entries.length === 0 || typeof Object(value).name === "string")
    return `${open}${entries.map(([key, item]) => label(key) + JSON.stringify(item)).join(", ")}${close}`;
  const lines = entries.map(([key, item]) => `${indent} ${label(key)}${layOut(item, `${indent} `)}`);
  return `${open}\n${lines.join(",\n")}\n${indent}${close}`;
}

function badLock(file: string, why: string, hint = RESTORE, line?: number): DebfarmError {
  const message = `cannot use the lock file: ${why}`;
  return new DebfarmError("input", { kind: "bad-lock", message, hint, place: { file, line } });
}

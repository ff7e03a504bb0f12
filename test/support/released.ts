// What version 0.1.0 stored and printed. test/fixtures/released/README.md says how each file was made.
import { createHash } from "node:crypto";
import { cp, readFile } from "node:fs/promises";
import { join } from "node:path";
import { CHECKOUT } from "./bundle.js";
import { tempFolder } from "./cleanup.js";
import { makeProject, type Project } from "./project.js";

export const RELEASED = join(CHECKOUT, "test/fixtures/released");

/** The sources `pantry` and `recipe`, with their matrix, their lock file and the output folder in `debs`. */
export async function releasedProject(): Promise<Project> {
  const project = await makeProject({ fixture: "released/project" });
  await cp(join(RELEASED, "output"), project.path("debs"), { recursive: true });
  return project;
}

export async function releasedCopy(name: string): Promise<string> {
  const folder = join(tempFolder(), name);
  await cp(join(RELEASED, name), folder, { recursive: true });
  return folder;
}

export async function readJson(...path: string[]) {
  return JSON.parse(await readFile(join(...path), "utf8"));
}

/** The digest that names things in the cache. Written out here, so that a change to debfarm's own shows. */
export function digestOf(value: unknown): string {
  const sorted = (_key: string, each: unknown) =>
    each?.constructor === Object
      ? Object.fromEntries(Object.entries(each).sort(([a], [b]) => (a < b ? -1 : 1)))
      : each;
  return createHash("sha256").update(JSON.stringify(value, sorted)).digest("hex");
}

/** Where a cache has the last fingerprint of one of a project's builds. */
export function historyFile(cache: string, project: Project, name: string, target: string): string {
  const digest = digestOf([project.dir, name, target]).slice(0, 16);
  return join(cache, "v1/history", `${name}-${target.replaceAll("/", "-")}-${digest}.json`);
}

/** Every field of a JSON value with its type, such as `builds[].seconds.total: number`. */
export function fieldsOf(value: unknown, path = ""): string[] {
  if (Array.isArray(value))
    return [`${path}: array`, ...new Set(value.flatMap((each) => fieldsOf(each, `${path}[]`)))];
  if (value === null) return [`${path}: null`];
  if (typeof value !== "object") return [`${path}: ${typeof value}`];
  return Object.entries(value).flatMap(([key, each]) => fieldsOf(each, path ? `${path}.${key}` : key));
}

/** The lines of json/NAME.txt that this value does not have. New fields are no break, so they are passed over. */
export async function lostFields(name: string, value: unknown): Promise<string[]> {
  const now = new Set(fieldsOf(value));
  const released = await readFile(join(RELEASED, "json", `${name}.txt`), "utf8");
  return released
    .trimEnd()
    .split("\n")
    .filter((field) => !now.has(field));
}

/** The lines that `--ui json` printed, as lists by their type. */
export function eventsByType(stdout: string) {
  const events = {};
  for (const event of stdout
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line))) {
    events[event.type] = [...(events[event.type] ?? []), event];
  }
  return events;
}

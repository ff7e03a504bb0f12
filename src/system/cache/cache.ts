import { utimesSync } from "node:fs";
import { mkdir, readFile, rm } from "node:fs/promises";
import { homedir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";
import { orUndefined } from "../../base/failure.js";
import { errorCode, explainDiskError, makeFolder, onDisk } from "../../base/files.js";
import { sha256 } from "../../base/hash.js";
import { keepAlive, newTempName, sweepAbandoned, writeAtomically } from "./temp-names.js";

/** A change of layout gets a new folder, so that two versions of debfarm can share a cache. */
const LAYOUT = "v1";

const FORMAT = 1;
const CLOSING = "}\n";

export function cacheFolder(env: NodeJS.ProcessEnv = process.env): string {
  if (env.DEBFARM_CACHE) return resolve(env.DEBFARM_CACHE);
  // The XDG specification says to ignore a relative path.
  if (env.XDG_CACHE_HOME && isAbsolute(env.XDG_CACHE_HOME)) return join(env.XDG_CACHE_HOME, "debfarm");
  return resolve(env.HOME || homedir(), ".cache", "debfarm");
}

export function areasFolder(cache: string): string {
  return join(cache, LAYOUT);
}

/** Each direct child of an area is one entry, which is kept or dropped whole. */
export function cachePath(cache: string, area: string, ...parts: string[]): string {
  return join(areasFolder(cache), area, ...parts);
}

/** How many folders this process has in each scratch area. */
const scratchCounts = new Map<string, number>();

/** Gives `use` a private folder on the cache's disk, so that what it makes can be renamed into an area. */
export async function withScratch<T>(cache: string, use: (folder: string) => Promise<T>): Promise<T> {
  const area = cachePath(cache, "scratch");
  const folder = join(area, newTempName());
  await onDisk(area, async () => {
    // Only a run's first scratch folder sweeps the area, or each build would look at every other's.
    if (!scratchCounts.get(area)) await sweepAbandoned(area);
    await makeFolder(area);
    await mkdir(folder, { mode: 0o700 });
  });
  const stop = keepAlive(folder);
  scratchCounts.set(area, (scratchCounts.get(area) ?? 0) + 1);
  try {
    return await use(folder);
  } finally {
    stop();
    scratchCounts.set(area, (scratchCounts.get(area) ?? 1) - 1);
    await rm(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** Marks an entry as just used, so that it is among the last to be removed. */
export function markUsed(path: string): void {
  // An entry that is gone, or not ours to touch, is merely removed sooner.
  orUndefined(() => utimesSync(path, new Date(), new Date()));
}

/** The envelope has a fixed length, so the checksum is taken over the stored bytes without parsing them. */
function opening(checksum: string): string {
  return `{"format":${FORMAT},"sha256":"${checksum}","value":`;
}

const OPENING_LENGTH = opening(sha256("")).length;

/** Undefined when the file is absent, damaged or of another version. */
export async function readJson<T>(file: string): Promise<T | undefined> {
  let bytes: Buffer;
  try {
    bytes = await readFile(file);
  } catch (error) {
    if (errorCode(error) === "ENOENT" || errorCode(error) === "ENOTDIR") return undefined;
    throw explainDiskError(error, file);
  }
  const body = bytes.subarray(OPENING_LENGTH, -CLOSING.length);
  if (bytes.toString("latin1", 0, OPENING_LENGTH) !== opening(sha256(body))) return undefined;
  return JSON.parse(body.toString()) as T;
}

export async function writeJson(file: string, value: unknown): Promise<void> {
  const body = JSON.stringify(value);
  await writeAtomically(file, opening(sha256(body)) + body + CLOSING);
}

/** The value that is stored in a file, or else the one that `compute` gives, which is then stored. */
export async function cachedJson<T>(file: string, compute: () => Promise<T>): Promise<T> {
  markUsed(file);
  const stored = await readJson<T>(file);
  if (stored !== undefined) return stored;
  const value = await compute();
  await writeJson(file, value);
  return value;
}

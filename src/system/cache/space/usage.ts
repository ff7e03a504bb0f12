// Engines do not say when an image or a volume was last used, so each has an empty file here whose
// time does. The file also shows that it belongs to this cache, and not to another on the same engine.
import { mkdirSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { errorCode } from "../../../base/files.js";
import { sha256 } from "../../../base/hash.js";
import { cachePath } from "../cache.js";

const SEVERAL_ENGINES = "several engines";

export function markImageUsed(cache: string, tag: string): void {
  recordUse(cache, imageRecord(tag), Date.now());
}

export function markVolumeUsed(cache: string, name: string): void {
  recordUse(cache, volumeRecord(name), Date.now());
}

/** Takes a tag or an id. An engine lists a tag that has no version as `:latest`. */
export function imageRecord(reference: string): string {
  return `image ${reference.replace(/:latest$/, "")}`;
}

export function volumeRecord(name: string): string {
  return `volume ${name}`;
}

export function recordUse(cache: string, record: string, time: number): void {
  const file = recordPath(cache, record);
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, "", { flag: "a" });
    utimesSync(file, time / 1000, time / 1000);
  } catch (error) {
    // Not worth failing a build for: what has no record is left to `prune --all`.
    if (errorCode(error) === undefined) throw error;
  }
}

export function lastUse(cache: string, record: string): number | undefined {
  return statSync(recordPath(cache, record), { throwIfNoEntry: false })?.mtimeMs;
}

/** Records do not name their engine. Once there are several, none is deleted, as another may need it. */
export function noteSeveralEngines(cache: string): void {
  recordUse(cache, SEVERAL_ENGINES, Date.now());
}

export function forgetUse(cache: string, record: string): void {
  if (lastUse(cache, SEVERAL_ENGINES) === undefined) rmSync(recordPath(cache, record), { force: true });
}

function recordPath(cache: string, record: string): string {
  return cachePath(cache, "usage", sha256(record));
}

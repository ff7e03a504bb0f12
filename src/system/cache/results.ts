// An entry is a folder with a record and the files, named by checksum. The record is written last.
import { existsSync } from "node:fs";
import { readdir, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { makeFolder, onDisk } from "../../base/files.js";
import type { CheckedFile } from "../../base/hash.js";
import type { BuildName, Fingerprint, ResultDetails, StoredResult } from "../../model/result.js";
import { cachePath, markUsed, readJson, withScratch, writeJson } from "./cache.js";
import { copyChecked, isIntact } from "./checked-file.js";
import { explainChange, fingerprintKey } from "./fingerprint.js";
import { lastFingerprint } from "./history.js";
import { withLock } from "./mutex.js";

const RECORD = "result.json";

/** The record holds no paths, so that a cache can be moved. */
type StoredFile = Omit<CheckedFile, "file">;

interface ResultRecord {
  artifacts: StoredFile[];
  log: StoredFile;
  details: ResultDetails;
}

export type Reuse = { stored: StoredResult } | { reasons: string[] };

/** The result stored under a key, its files checked. A damaged entry is dropped. */
export async function findResult(cache: string, key: string): Promise<StoredResult | undefined> {
  const entry = cachePath(cache, "results", key);
  if (!existsSync(entry)) return undefined;
  markUsed(entry);
  return (
    (await readChecked(cache, entry)) ??
    // What looks damaged may be an entry that another run is just writing.
    withLock(cache, `result ${key}`, undefined, async () => {
      const result = await readChecked(cache, entry);
      if (!result) await onDisk(entry, () => rm(entry, { recursive: true, force: true }));
      return result;
    })
  );
}

/** Copies the files; the originals stay where they are. */
export async function storeResult(cache: string, key: string, result: StoredResult): Promise<void> {
  const entry = cachePath(cache, "results", key);
  const files = new Map(filesOf(result).map((file) => [file.sha256, file]));
  const record: ResultRecord = {
    artifacts: result.artifacts.map(withoutPath),
    log: withoutPath(result.log),
    details: result.details,
  };
  await onDisk(entry, () =>
    withScratch(cache, async (scratch) => {
      for (const [checksum, file] of files) await copyChecked(file, join(scratch, checksum));
      await withLock(cache, `result ${key}`, undefined, async () => {
        const replaced = await readRecord(entry);
        await makeFolder(entry);
        for (const checksum of files.keys()) await rename(join(scratch, checksum), join(entry, checksum));
        await writeJson(join(entry, RECORD), record);
        // Another run may still be delivering the result that this one replaces, so that stays for now.
        const older = replaced ? filesOf(replaced).map(({ sha256 }) => sha256) : [];
        const kept = new Set([RECORD, ...files.keys(), ...older]);
        for (const name of await readdir(entry))
          if (!kept.has(name)) await rm(join(entry, name), { recursive: true, force: true });
      });
    }),
  );
}

/** Removes a stored file that turned out to be damaged, so that the next look-up drops its entry. */
export async function discardIfStored(cache: string, { file }: CheckedFile): Promise<void> {
  if (file.startsWith(`${cachePath(cache, "results")}/`)) await rm(file, { force: true });
}

async function readChecked(cache: string, entry: string): Promise<StoredResult | undefined> {
  const result = await readRecord(entry);
  if (!result) return undefined;
  for (const file of filesOf(result)) if (!(await isIntact(cache, file))) return undefined;
  return result;
}

async function readRecord(entry: string): Promise<StoredResult | undefined> {
  const record = await readJson<ResultRecord>(join(entry, RECORD));
  if (!record) return undefined;
  const located = (file: StoredFile): CheckedFile => ({ ...file, file: join(entry, file.sha256) });
  return { artifacts: record.artifacts.map(located), log: located(record.log), details: record.details };
}

function filesOf({ artifacts, log }: StoredResult): CheckedFile[] {
  return [...artifacts, log];
}

function withoutPath({ name, size, sha256 }: CheckedFile): StoredFile {
  return { name, size, sha256 };
}

/**
 * The stored result that can stand in for a build, or the reasons why the build has to run.
 * `trusted` names the shared cache whose results count as this project's own.
 */
export async function decideReuse(
  cache: string,
  name: BuildName,
  { key, fingerprint }: { key: string; fingerprint: Fingerprint },
  trusted?: string,
): Promise<Reuse> {
  const stored = await findResult(cache, key);
  const from = stored?.details.sharedCache?.name;
  if (stored && (from === undefined || from === trusted)) return { stored };
  const last = await lastFingerprint(cache, name);
  // One project's trust in a shared cache does not extend to another project that has the same files.
  if (stored && last && fingerprintKey(last) === key) return { stored };
  if (stored)
    return { reasons: [`its stored result rests on the shared cache ${from}, which this run does not use`] };
  if (!last) return { reasons: ["not built before"] };
  const changes = explainChange(last, fingerprint);
  return { reasons: changes.length > 0 ? changes : ["its stored result is gone or damaged"] };
}

import { existsSync } from "node:fs";
import { rm } from "node:fs/promises";
import { digestOf, sha256 } from "../../base/hash.js";
import type { BuildName, Fingerprint } from "../../model/result.js";
import { cachePath, markUsed, readJson, writeJson } from "./cache.js";
import { fingerprintKey } from "./fingerprint.js";
import { withLock } from "./mutex.js";

type Files = Fingerprint["files"];

/** The list of files is kept apart, once for all the targets that share it. */
interface LastBuild extends Omit<Fingerprint, "files"> {
  key: string;
  seconds?: number;
}

/** Lists being read, so that targets which ask together share one copy. */
const reading = new Map<string, Promise<Files | undefined>>();

/** Names one build of one project. Safe in image tags, volume names and file names. */
export function projectKey(name: BuildName): string {
  const words =
    `${name.package} ${name.target}`
      .toLowerCase()
      .slice(0, 48)
      .match(/[a-z0-9]+/g) ?? [];
  return [...words, digestOf([name.project, name.package, name.target]).slice(0, 16)].join("-");
}

export function liveLogPath(cache: string, name: BuildName): string {
  return cachePath(cache, "logs", `${projectKey(name)}.log`);
}

export async function lastDuration(cache: string, name: BuildName): Promise<number | undefined> {
  return (await readJson<LastBuild>(recordPath(cache, name)))?.seconds;
}

export async function lastFingerprint(cache: string, name: BuildName): Promise<Fingerprint | undefined> {
  const last = await readJson<LastBuild>(recordPath(cache, name));
  if (!last) return undefined;
  const files = await readFiles(listPath(cache, last.filesDigest));
  return files && { files, filesDigest: last.filesDigest, settings: last.settings, packages: last.packages };
}

/** Without `seconds`, as for a reused build, the last duration is kept. */
export async function recordBuild(
  cache: string,
  name: BuildName,
  { fingerprint, seconds }: { fingerprint: Fingerprint; seconds?: number },
): Promise<void> {
  const { files, ...rest } = fingerprint;
  const list = listPath(cache, fingerprint.filesDigest);
  if (existsSync(list)) markUsed(list);
  else
    await withLock(cache, list, undefined, async () => {
      if (!existsSync(list)) await writeJson(list, files);
    });

  const record = recordPath(cache, name);
  const last = await readJson<LastBuild>(record);
  const key = fingerprintKey(fingerprint);
  if (last?.key === key && seconds === undefined) markUsed(record);
  else await writeJson(record, { ...rest, key, seconds: seconds ?? last?.seconds } satisfies LastBuild);
}

function recordPath(cache: string, name: BuildName): string {
  return cachePath(cache, "history", `${projectKey(name)}.json`);
}

function listPath(cache: string, filesDigest: string): string {
  return cachePath(cache, "file-lists", `${sha256(filesDigest)}.json`);
}

function readFiles(list: string): Promise<Files | undefined> {
  const files = reading.get(list) ?? readOrDrop(list).finally(() => reading.delete(list));
  reading.set(list, files);
  return files;
}

/** A damaged list has to go, or `recordBuild` would never write it again. */
async function readOrDrop(list: string): Promise<Files | undefined> {
  const files = await readJson<Files>(list);
  if (!files) await rm(list, { force: true });
  return files;
}

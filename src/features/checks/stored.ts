// A check that did not fail is stored under its inputs, with its log.
import { readFile } from "node:fs/promises";
import { type CheckedFile, digestOf } from "../../base/hash.js";
import type { CheckName, Verdict } from "../../model/checks.js";
import { writeAtomically } from "../../system/cache/atomic-write.js";
import { cachePath, markUsed } from "../../system/cache/cache.js";
import { isIntact } from "../../system/cache/checked-file.js";
import { readJson, writeJson } from "../../system/cache/json-file.js";

/** Raise it when a verdict on the same inputs would come out differently. */
const KEY_VERSION = 1;

export type LogFile = Omit<CheckedFile, "name">;

export interface Judged {
  verdict: Verdict;
  log?: LogFile;
}

export function verdictKey(name: CheckName, inputs: unknown): string {
  return digestOf([KEY_VERSION, name, inputs]);
}

export async function findVerdict(cache: string, key: string): Promise<Judged | undefined> {
  const record = cachePath(cache, "checks", `${key}.json`);
  const stored = await readJson<{ verdict: Verdict; log: Omit<LogFile, "file"> }>(record);
  if (!stored) return undefined;
  const log = { ...stored.log, file: cachePath(cache, "checks", `${stored.log.sha256}.log`) };
  for (const file of [record, log.file]) markUsed(file);
  return (await isIntact(cache, log)) ? { verdict: stored.verdict, log } : undefined;
}

export async function storeVerdict(
  cache: string,
  key: string,
  verdict: Verdict,
  { file, ...log }: LogFile,
): Promise<void> {
  await writeAtomically(cachePath(cache, "checks", `${log.sha256}.log`), await readFile(file));
  await writeJson(cachePath(cache, "checks", `${key}.json`), { verdict, log });
}

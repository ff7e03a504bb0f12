// The indexes that recorded builds have read. Their servers move on, so their bytes lie beside the lock file.
import { existsSync } from "node:fs";
import { readdir, readFile, rm, rmdir, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { gunzip, gzip } from "node:zlib";
import { DebfarmError } from "../../base/failure.js";
import { sha256 } from "../../base/hash.js";
import { lockFolder } from "../../inputs/matrix/find.js";
import { hasBody } from "../../inputs/record/answer.js";
import type { Answer } from "../../model/answers.js";
import { cachePath } from "../../system/cache/cache.js";
import { buildsOf } from "./lock-file.js";
import { replaceFile } from "./replace-file.js";
import type { Lock } from "./schema.js";

/** A change of layout gets a new folder. */
const LAYOUT = "v1";

function pathOf(lockFile: string, { sha256: sum }: Answer): string {
  return join(lockFolder(lockFile), LAYOUT, `${sum}.gz`);
}

function indexesOf(lock: Lock): Answer[] {
  return buildsOf(lock).flatMap(({ recorded = [] }) =>
    recorded.filter((answer) => answer.kind === "index" && hasBody(answer)),
  );
}

/** Undefined for an answer that is no index, or whose file is not there; its server may still have it. */
export async function readIndex(lockFile: string, answer: Answer): Promise<Buffer | undefined> {
  const file = pathOf(lockFile, answer);
  if (answer.kind !== "index" || !existsSync(file)) return undefined;
  const body = await promisify(gunzip)(await readFile(file), { maxOutputLength: answer.size }).catch(
    () => undefined,
  );
  if (body && sha256(body) === answer.sha256) return body;
  throw new DebfarmError("input", {
    kind: "bad-lock",
    message: `this is not the index ${answer.name} that the lock has`,
    hint: "Restore it from version control, or delete it and run `debfarm lock`.",
    place: { file },
  });
}

/** Adds those that are missing and that the cache has. */
export async function writeIndexes(lockFile: string, lock: Lock, cache: string): Promise<void> {
  for (const answer of indexesOf(lock)) {
    const [file, pooled] = [pathOf(lockFile, answer), cachePath(cache, "pool", answer.sha256)];
    if (existsSync(file) || !existsSync(pooled)) continue;
    const packed = await promisify(gzip)(await readFile(pooled), { level: 9 });
    await replaceFile(file, (draft) => writeFile(draft, packed));
  }
}

/** Removes those that the lock no longer has, and no file of any other name. */
export async function removeOtherIndexes(lockFile: string, lock: Lock): Promise<void> {
  const folder = join(lockFolder(lockFile), LAYOUT);
  const kept = new Set(indexesOf(lock).map((answer) => pathOf(lockFile, answer)));
  for (const name of await readdir(folder).catch(() => []))
    if (/^[0-9a-f]{64}\.gz$/.test(name) && !kept.has(join(folder, name))) await rm(join(folder, name));
  // These fail, as they should, while the folders hold anything.
  for (const empty of [folder, dirname(folder)]) await rmdir(empty).catch(() => {});
}

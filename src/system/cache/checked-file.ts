import { type BigIntStats, constants, lstatSync, readFileSync } from "node:fs";
import { copyFile } from "node:fs/promises";
import { DebfarmError } from "../../base/failure.js";
import { errorCode } from "../../base/files.js";
import { type CheckedFile, sha256, sha256OfFile } from "../../base/hash.js";
import { cachePath, markUsed, readJson, writeJson } from "./cache.js";

/** Up to this size, hashing a file costs less than looking up whether it has changed. */
const SMALL_BYTES = 128 * 1024;
/** The coarsest clock of a file system. A file younger than this could change without its times changing. */
const CLOCK_TICK_MS = 2000;

/**
 * Whether a file holds what it should. A large one is hashed again only if its inode or change time
 * differs from the last check; no program can set a change time back.
 */
export async function isIntact(cache: string, expected: Omit<CheckedFile, "name">): Promise<boolean> {
  try {
    const stats = lstatSync(expected.file, { bigint: true });
    if (!stats.isFile() || Number(stats.size) !== expected.size) return false;
    if (expected.size <= SMALL_BYTES) return sha256(readFileSync(expected.file)) === expected.sha256;
    return (await rememberedChecksum(cache, expected.file, stats)) === expected.sha256;
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    return false;
  }
}

export async function rememberedChecksum(cache: string, file: string, stats: BigIntStats): Promise<string> {
  const memo = cachePath(cache, "checksums", sha256(file));
  const stamp = [stats.dev, stats.ino, stats.size, stats.mtimeNs, stats.ctimeNs].join(" ");
  const known = await readJson<{ stamp: string; checksum: string }>(memo);
  markUsed(memo);
  if (known?.stamp === stamp) return known.checksum;
  const settled = Date.now() - Number(stats.ctimeMs) > CLOCK_TICK_MS;
  const checksum = await sha256OfFile(file);
  // The memo only saves time, so a full cache must not fail the check.
  if (settled) await writeJson(memo, { stamp, checksum }).catch(() => {});
  return checksum;
}

/** Copies by reflink where it can. It never makes a hard link, through which an edit would reach the cache. */
export async function copyChecked(source: CheckedFile, destination: string): Promise<void> {
  try {
    await copyFile(source.file, destination, constants.COPYFILE_FICLONE);
    if ((await sha256OfFile(destination)) === source.sha256) return;
  } catch (error) {
    if (errorCode(error) !== "ENOENT") throw error;
  }
  throw new DebfarmError("build", {
    kind: "damaged-file",
    message: `${source.name} was changed or removed before it could be copied from ${source.file}`,
    hint: "Run again to rebuild it. If this keeps happening, check the disk.",
  });
}

import { readFile } from "node:fs/promises";
import { errorCode, explainDiskError } from "../../base/disk-error.js";
import { sha256 } from "../../base/hash.js";
import { writeAtomically } from "./atomic-write.js";
import { markUsed } from "./cache.js";

const FORMAT = 1;
const CLOSING = "}\n";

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

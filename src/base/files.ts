import { createHash } from "node:crypto";
import { accessSync, constants, readdirSync, readFileSync, type Stats, statSync } from "node:fs";
import { mkdir, open } from "node:fs/promises";
import { delimiter, dirname, isAbsolute, join } from "node:path";
import { errorCode, onDisk } from "./disk-error.js";
import { orUndefined } from "./or-undefined.js";

export function readIfPresent(file: string): Buffer | undefined {
  return orUndefined(() => readFileSync(file));
}

export function statIfThere(path: string): Stats | undefined {
  return orUndefined(() => statSync(path));
}

/** `mkdir -p`. Node's own recursive mkdir reports a full or read-only disk as ENOENT. */
export async function makeFolder(folder: string): Promise<void> {
  try {
    await makeOne(folder);
  } catch (error) {
    if (errorCode(error) !== "ENOENT" || dirname(folder) === folder) throw error;
    await makeFolder(dirname(folder));
    await makeOne(folder);
  }
}

async function makeOne(folder: string): Promise<void> {
  await mkdir(folder).catch((error: unknown) => {
    if (!statIfThere(folder)?.isDirectory()) throw error;
  });
}

/** The absolute path of a program on PATH. */
export function findProgram(name: string, env: NodeJS.ProcessEnv): string | undefined {
  const folders = (env.PATH ?? "").split(delimiter).filter((folder) => isAbsolute(folder));
  return folders.map((folder) => join(folder, name)).find(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The name in `folder` that was probably meant as one of `names`: in another letter case, or with Notepad's .txt. */
export function nearName(folder: string, names: readonly string[]): string | undefined {
  const isNear = (name: string): boolean =>
    !names.includes(name) && names.includes(name.toLowerCase().replace(/\.txt$/, ""));
  return orUndefined(() => readdirSync(folder))?.find(isNear);
}

/**
 * Writes a stream to `file`, and measures it. `onChunk` is told the size so far, and may throw to refuse the
 * chunk. This is not a pipeline, because that would not tell the disk's errors from the sender's.
 */
export async function saveStream(
  body: AsyncIterable<Buffer>,
  file: string,
  onChunk?: (size: number, chunk: Buffer) => void,
): Promise<{ sha256: string; size: number }> {
  const hash = createHash("sha256");
  let size = 0;
  const handle = await onDisk(file, () => open(file, "w"));
  try {
    for await (const chunk of body) {
      size += chunk.length;
      onChunk?.(size, chunk);
      hash.update(chunk);
      await onDisk(file, () => handle.appendFile(chunk));
    }
  } finally {
    await handle.close();
  }
  return { sha256: hash.digest("hex"), size };
}

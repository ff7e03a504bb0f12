import { createHash } from "node:crypto";
import { accessSync, constants, readdirSync, readFileSync, type Stats, statSync } from "node:fs";
import { mkdir, open } from "node:fs/promises";
import { delimiter, dirname, isAbsolute, join } from "node:path";
import { DebfarmError, orUndefined } from "./failure.js";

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

/** The `code` of a system error, such as ENOENT. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error ? (error as NodeJS.ErrnoException).code : undefined;
}

/**
 * Turns a full, read-only or forbidden disk into a failure that says so, and returns any other error as it is.
 * `path` names the place; a failed write to an open file does not know it.
 */
export function explainDiskError(error: unknown, path?: string): unknown {
  const code = errorCode(error);
  if (code === undefined) return error;
  const known = error as { path?: string; dest?: string };
  const place = path ?? known.dest ?? known.path ?? "a file";
  switch (code) {
    case "ENOSPC":
    case "EDQUOT":
      return new DebfarmError("machine", {
        kind: "disk-full",
        message: `cannot write ${place}: ${code === "EDQUOT" ? "the disk quota is used up" : "the disk is full"}`,
        hint: "Free some space (`debfarm prune` empties the cache), or point --out or DEBFARM_CACHE at a larger disk.",
      });
    case "EROFS":
      return new DebfarmError("machine", {
        kind: "read-only",
        message: `cannot write ${place}: the file system is read-only`,
        hint: "Point --out or DEBFARM_CACHE at a folder that can be written to.",
      });
    case "EACCES":
    case "EPERM":
      return new DebfarmError("machine", {
        kind: "permission-denied",
        message: `cannot use ${place}: permission denied`,
        hint: "Check its owner and mode; an earlier run under sudo may have left it to root.",
      });
    default:
      return error;
  }
}

/** Runs `work`, explaining its disk errors as being about `path`. */
export async function onDisk<T>(path: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw explainDiskError(error, path);
  }
}

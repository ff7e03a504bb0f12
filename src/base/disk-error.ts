import { DebfarmError } from "./failure.js";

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

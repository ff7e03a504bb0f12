// A lock is a folder that holds one file, named after its owner. Renaming a folder onto it succeeds only
// while it is absent or empty. A dead owner's file has a name of its own, so removing that file can never
// free a lock that somebody else has just taken.
import { rename, rm, rmdir, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { untilAborted } from "../../base/abort.js";
import { errorCode, makeFolder, onDisk } from "../../base/files.js";
import { sha256 } from "../../base/hash.js";
import { cachePath } from "./cache.js";
import { keepAlive, newTempName, sweepAbandoned } from "./temp-names.js";

const LONGEST_POLL_MS = 200;

/** The last waiter for each lock in this process. Waiters queue behind it, and so need not poll. */
const queues = new Map<string, Promise<unknown>>();

/** Runs `use` alone among all callers, in any process, that give this cache and name. Not re-entrant. */
export function withLock<T>(
  cache: string,
  name: string,
  signal: AbortSignal | undefined,
  use: () => Promise<T>,
): Promise<T> {
  return withLockAt(cachePath(cache, "locks", sha256(name).slice(0, 32)), signal, use);
}

export async function withLockAt<T>(
  lock: string,
  signal: AbortSignal | undefined,
  use: () => Promise<T>,
): Promise<T> {
  const ahead = queues.get(lock) ?? Promise.resolve();
  const turn = untilAborted(ahead, signal).then(async () => {
    const release = await acquire(lock, signal);
    try {
      return await use();
    } finally {
      await release();
    }
  });
  const end = Promise.allSettled([ahead, turn]).then(() => {
    if (queues.get(lock) === end) queues.delete(lock);
  });
  queues.set(lock, end);
  return turn;
}

async function acquire(lock: string, signal: AbortSignal | undefined): Promise<() => Promise<void>> {
  const name = newTempName();
  for (let wait = 5; !(await onDisk(dirname(lock), () => take(lock, name))); ) {
    if ((await sweepAbandoned(lock)).length > 0) wait = Math.min(wait * 2, LONGEST_POLL_MS);
    await untilAborted(sleep(wait), signal);
  }
  const ownerFile = join(lock, name);
  const stop = keepAlive(ownerFile);
  return async () => {
    stop();
    await rm(ownerFile, { force: true });
    // This fails, as it should, if the next owner has taken the lock already.
    await rmdir(lock).catch(() => {});
  };
}

async function take(lock: string, name: string): Promise<boolean> {
  const candidate = join(dirname(lock), name);
  try {
    await makeFolder(candidate);
    await writeFile(join(candidate, name), "");
    await rename(candidate, lock);
    return true;
  } catch (error) {
    await rm(candidate, { recursive: true, force: true });
    if (errorCode(error) === "ENOTEMPTY" || errorCode(error) === "EEXIST") return false;
    throw error;
  }
}

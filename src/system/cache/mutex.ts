// A lock is a folder that holds its owner's claim. Renaming a folder onto it succeeds only while it is
// absent or empty, and a dead owner's claim has a name of its own, so removing that can never free a
// lock that somebody else has just taken.
import { rename, rm, rmdir, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { untilAborted } from "../../base/abort.js";
import { errorCode, onDisk } from "../../base/disk-error.js";
import { makeFolder } from "../../base/files.js";
import { sha256 } from "../../base/hash.js";
import { cachePath } from "./cache.js";
import { keepAlive, newClaimName, sweepClaims } from "./claim.js";

const LONGEST_POLL_MS = 200;

/** The end of each lock's queue in this process, whose waiters need not poll. */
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
  const name = newClaimName();
  for (let wait = 5; !(await onDisk(dirname(lock), () => take(lock, name))); ) {
    if ((await sweepClaims(lock)).length > 0) wait = Math.min(wait * 2, LONGEST_POLL_MS);
    await untilAborted(sleep(wait), signal);
  }
  const claim = join(lock, name);
  const stop = keepAlive(claim);
  return async () => {
    stop();
    await rm(claim, { force: true });
    // Fails, as it should, when the next owner has moved in already.
    await rmdir(lock).catch(() => {});
  };
}

async function take(lock: string, name: string): Promise<boolean> {
  const offer = join(dirname(lock), name);
  try {
    await makeFolder(offer);
    await writeFile(join(offer, name), "");
    await rename(offer, lock);
    return true;
  } catch (error) {
    await rm(offer, { recursive: true, force: true });
    if (errorCode(error) === "ENOTEMPTY" || errorCode(error) === "EEXIST") return false;
    throw error;
  }
}

import { rmSync, statSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { onDisk } from "../../../base/disk-error.js";
import { makeFolder } from "../../../base/files.js";
import { cachePath } from "../cache.js";
import { claimant, isOwnClaim, keepAlive, newClaimName, sweepClaims } from "../claim.js";
import { withLock } from "../mutex.js";

/** Held while things are being removed, so that no run starts in the middle of it. */
export const REMOVAL_LOCK = "removal";

export interface Hold {
  pid: number;
  own: boolean;
  /** In milliseconds since the epoch. */
  since: number;
}

/** A run's claim against removal. It ends with the returned function, or with the process. */
export function holdCache(cache: string, signal?: AbortSignal): Promise<() => void> {
  const hold = cachePath(cache, "holds", newClaimName());
  return withLock(cache, REMOVAL_LOCK, signal, async () => {
    await onDisk(dirname(hold), async () => {
      await makeFolder(hold);
      // The folder's own time is the heartbeat, so the start needs a file.
      await writeFile(`${hold}/since`, "");
    });
    const stop = keepAlive(hold);
    return (): void => {
      stop();
      rmSync(hold, { recursive: true, force: true });
    };
  });
}

export async function liveHolds(cache: string): Promise<Hold[]> {
  return (await sweepClaims(cachePath(cache, "holds"))).flatMap((hold) => {
    const since = statSync(`${hold}/since`, { throwIfNoEntry: false })?.mtimeMs;
    return since === undefined ? [] : [{ pid: claimant(hold), own: isOwnClaim(hold), since }];
  });
}

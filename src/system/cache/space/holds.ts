import { rmSync, statSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { makeFolder, onDisk } from "../../../base/files.js";
import { cachePath } from "../cache.js";
import { withLock } from "../mutex.js";
import { isOwnTemp, keepAlive, newTempName, ownerPid, sweepAbandoned } from "../temp-names.js";

/** Held while things are being removed, so that no run starts in the middle of it. */
export const REMOVAL_LOCK = "removal";

export interface Hold {
  pid: number;
  own: boolean;
  /** In milliseconds since the epoch. */
  since: number;
}

/** Keeps the cache from being pruned until the returned function is called, or the process ends. */
export function holdCache(cache: string, signal?: AbortSignal): Promise<() => void> {
  const hold = cachePath(cache, "holds", newTempName());
  return withLock(cache, REMOVAL_LOCK, signal, async () => {
    await onDisk(dirname(hold), async () => {
      await makeFolder(hold);
      // The folder's own time is the heartbeat, so the start time needs a file.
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
  return (await sweepAbandoned(cachePath(cache, "holds"))).flatMap((hold) => {
    const since = statSync(`${hold}/since`, { throwIfNoEntry: false })?.mtimeMs;
    return since === undefined ? [] : [{ pid: ownerPid(hold), own: isOwnTemp(hold), since }];
  });
}

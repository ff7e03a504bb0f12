// A temporary file or folder has a name that says which process made it, so that what a killed process
// left behind can be told from what a live one is using.
import { randomBytes } from "node:crypto";
import { utimes } from "node:fs";
import { open, readdir, rename, rm, writeFile } from "node:fs/promises";
import { hostname } from "node:os";
import { basename, dirname, join } from "node:path";
import { errorCode, makeFolder, onDisk, statIfThere } from "../../base/files.js";
import { sha256 } from "../../base/hash.js";
import { pidNamespace, processExists, startTicks } from "../../base/process.js";

const TEMP_NAME = /^\.debfarm-([0-9a-f]{12})-(\d+)-(\d*)-[0-9a-f]{12}$/;
const HEARTBEAT_MS = 15_000;
const ABANDONED_AFTER_MS = 120_000;

/** Processes with the same value can see each other's ids. Two containers that share a cache cannot. */
const PROCESS_SPACE = sha256(hostname() + pidNamespace()).slice(0, 12);
const SELF = `.debfarm-${PROCESS_SPACE}-${process.pid}-${startTicks(process.pid) ?? ""}`;

export function newTempName(): string {
  return `${SELF}-${randomBytes(6).toString("hex")}`;
}

export function isTempName(name: string): boolean {
  return TEMP_NAME.test(name);
}

export function ownerPid(path: string): number {
  return Number(TEMP_NAME.exec(basename(path))?.[2]);
}

export function isOwnTemp(path: string): boolean {
  return basename(path).startsWith(`${SELF}-`);
}

/** Keeps a path's time fresh, for processes that cannot see this one. Returns a function that stops. */
export function keepAlive(path: string): () => void {
  const timer = setInterval(() => utimes(path, new Date(), new Date(), () => {}), HEARTBEAT_MS).unref();
  return () => clearInterval(timer);
}

/** Whether the process that made a path has ended. False for a name that is not a temporary one. */
export function isAbandoned(path: string): boolean {
  const [, space, pid, started] = TEMP_NAME.exec(basename(path)) ?? [];
  if (space === undefined || isOwnTemp(path)) return false;
  if (space === PROCESS_SPACE) {
    if (!processExists(Number(pid))) return true;
    // Process ids are reused; an id with its start time is not.
    const now = startTicks(Number(pid));
    if (started && now !== undefined) return now !== started;
  }
  return Date.now() - (statIfThere(path)?.mtimeMs ?? 0) > ABANDONED_AFTER_MS;
}

/** Removes what dead processes left in a folder, and returns the temporary paths of live ones. */
export async function sweepAbandoned(folder: string): Promise<string[]> {
  const live: string[] = [];
  for (const name of (await readdir(folder).catch(() => [])).filter(isTempName)) {
    const path = join(folder, name);
    if (!isAbandoned(path)) live.push(path);
    else
      await rm(path, { recursive: true, force: true }).catch((error: unknown) => {
        // A killed run's children may still be writing there. A later sweep gets the rest.
        if (errorCode(error) !== "ENOTEMPTY") throw error;
      });
  }
  return live;
}

/**
 * Writes a file whole or not at all, making its folders.
 * `durable` also holds across a power cut, for files that cannot simply be made again.
 */
export async function writeAtomically(
  file: string,
  data: string | Buffer,
  { durable = false } = {},
): Promise<void> {
  const draft = join(dirname(file), newTempName());
  await onDisk(file, async () => {
    await makeFolder(dirname(file));
    try {
      await writeFile(draft, data, { flag: "wx" });
      if (durable) await flush(draft);
      await rename(draft, file);
    } catch (error) {
      await rm(draft, { force: true });
      throw error;
    }
  });
}

export async function flush(file: string): Promise<void> {
  const handle = await open(file, "r");
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

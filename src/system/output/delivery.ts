// Changes an output folder all or nothing. The new files, the new manifest and, last, a journal are
// gathered in a hidden folder. From the journal on, only renames and removals are left: they need no
// space, and whoever holds the folder's lock next can finish them.
import { constants, existsSync } from "node:fs";
import { access, chmod, lstat, mkdir, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join, posix } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { makeFolder, onDisk } from "../../base/files.js";
import type { CheckedFile } from "../../base/hash.js";
import type { Artifact } from "../../model/report.js";
import { readJson, writeJson } from "../cache/cache.js";
import { copyChecked, isIntact } from "../cache/checked-file.js";
import { discardIfStored } from "../cache/results.js";
import { flush } from "../cache/temp-names.js";
import { isArtifact, isOutputPath, MANIFEST, type Manifest } from "./manifest.js";
import { isChanges } from "./ownership.js";

export const STAGING = ".debfarm-delivery";
const JOURNAL = "journal.json";

export interface Delivery {
  incoming: IncomingFile[];
  removals: Artifact[];
  manifest: Manifest;
}

interface Journal {
  /** Where each staged file goes; its name in the staging folder is its index here. */
  paths: string[];
  removals: Artifact[];
}

/** The caller holds the folder's lock. */
export async function makeDelivery(folder: string, cache: string, delivery: Delivery): Promise<void> {
  try {
    await stage(folder, cache, delivery);
  } finally {
    await finishDelivery(folder, cache);
  }
}

/** Completes a delivery that has its journal, and discards one that has not. The caller holds the lock. */
export async function finishDelivery(folder: string, cache: string): Promise<void> {
  const staging = join(folder, STAGING);
  const journal = await readJson<Journal>(join(staging, JOURNAL));
  // The manifest moves last, so once it has gone there is nothing left to do.
  const unfinished = journal && existsSync(join(staging, MANIFEST));
  if (unfinished && journal.paths.every(isOutputPath) && journal.removals.every(isArtifact)) {
    const moves = journal.paths
      .map((path, index) => ({ from: join(staging, String(index)), path }))
      .filter(({ from }) => existsSync(from));
    // A .changes goes first and comes last: whoever sees one finds every file that it lists.
    for (const { path } of moves) if (isChanges(path)) await rm(join(folder, path), { force: true });
    for (const { from, path } of changesLast(moves)) {
      await makeFolder(dirname(join(folder, path)));
      await rename(from, join(folder, path));
    }
    for (const removal of changesLast(journal.removals).reverse()) {
      const file = join(folder, removal.path);
      // A file that somebody has edited or replaced is no longer ours to remove.
      if (await isIntact(cache, { ...removal, file })) await rm(file, { force: true });
    }
    await rename(join(staging, MANIFEST), join(folder, MANIFEST));
  }
  await rm(staging, { recursive: true, force: true });
}

async function stage(
  folder: string,
  cache: string,
  { incoming, removals, manifest }: Delivery,
): Promise<void> {
  const staging = join(folder, STAGING);
  await mkdir(staging);
  const { mode, dev } = await stat(staging);
  for (const [index, { path, source }] of incoming.entries()) {
    const draft = join(staging, String(index));
    await checkDestination(join(folder, path), dev);
    await onDisk(join(folder, path), async () => {
      await copyChecked(source, draft).catch(async (error) => {
        if (error instanceof DebfarmError) await discardIfStored(cache, source);
        throw error;
      });
      // The new folder's mode shows the user's umask.
      await chmod(draft, mode & 0o666);
      await flush(draft);
    });
  }
  await writeFile(join(staging, MANIFEST), `${JSON.stringify(manifest, null, 2)}\n`);
  await flush(join(staging, MANIFEST));
  const journal: Journal = { paths: incoming.map(({ path }) => path), removals };
  await writeJson(join(staging, JOURNAL), journal);
}

/** Finds what would make a rename fail, while the delivery can still be abandoned. */
async function checkDestination(file: string, device: number): Promise<void> {
  const parent = dirname(file);
  await makeWritableFolder(parent);
  if ((await stat(parent)).dev !== device)
    throw obstacle(parent, "is on another file system than the output folder");
  if ((await lstat(file).catch(() => undefined))?.isDirectory()) throw obstacle(file, "is a folder");
}

export function makeWritableFolder(folder: string): Promise<void> {
  return onDisk(folder, async () => {
    await makeFolder(folder).catch((error) => {
      if (["EEXIST", "ENOTDIR"].includes(error.code))
        throw obstacle(folder, "or a part of that path is not a folder");
      throw error;
    });
    await access(folder, constants.W_OK | constants.X_OK);
  });
}

function obstacle(path: string, problem: string): DebfarmError {
  return new DebfarmError("input", {
    kind: "output-blocked",
    message: `cannot write the output: ${path} ${problem}`,
    hint: "Move it out of the way, or choose another folder with --out.",
  });
}

function changesLast<T extends { path: string }>(files: T[]): T[] {
  return files.toSorted((a, b) => Number(isChanges(a.path)) - Number(isChanges(b.path)));
}

/** A file on its way into an output folder. */
export interface IncomingFile {
  /** Relative to the output folder. */
  path: string;
  source: CheckedFile;
}

export function incomingFile({ target }: { target: string }, source: CheckedFile): IncomingFile {
  const path = `${posix.dirname(target)}/${source.name}`;
  if (isOutputPath(path)) return { path, source };
  throw new DebfarmError("build", {
    kind: "bad-file-name",
    message: `${JSON.stringify(source.name)} is not a plain file name, so it cannot go into the output folder`,
    hint: "Check what debian/rules adds to debian/files.",
  });
}

export function artifactOf({ path, source }: IncomingFile): Artifact {
  return { path, size: source.size, sha256: source.sha256 };
}

/** A file that a folder's manifest records. */
export function fileIn(folder: string, { path, size, sha256 }: Artifact): CheckedFile {
  return { name: posix.basename(path), file: join(folder, path), size, sha256 };
}

// The tree of a job's last failure is kept as an image, for `debfarm shell`.

import { digestOf } from "../../base/hash.js";
import type { Foreign } from "../../model/matrix.js";
import { cachePath, readJson, writeJson } from "../../system/cache/cache.js";
import { projectKey } from "../../system/cache/history.js";
import { markImageUsed } from "../../system/cache/prune.js";
import type { Container, Engine, Image } from "../../system/engine/interface.js";
import type { Job } from "./job.js";

/** How the tree came about. */
interface TreeRecord {
  imageId: string;
  foreign: Foreign;
  /** A digest of the entry that the build was pinned to. */
  lockEntry?: string;
}

export interface FailedTree {
  image: Image;
  /** A container of this image needs the architecture and variables of this strategy. */
  foreign: Foreign;
}

/** The image that keeps the tree of a job's last failure. */
export function failedTreeTag({ name }: Job): string {
  return `debfarm/failed:${projectKey(name)}`;
}

export async function keepFailedTree(
  cache: string,
  job: Job,
  container: Partial<Pick<Container, "commit">>,
): Promise<void> {
  if (!container.commit) return;
  markImageUsed(cache, failedTreeTag(job));
  try {
    const { id } = await container.commit(failedTreeTag(job));
    const record: TreeRecord = { imageId: id, foreign: job.foreign, lockEntry: pinnedEntryOf(job) };
    await writeJson(recordPath(cache, job), record);
  } catch {
    // The build's own failure is what the user needs to hear, above all when the disk is full.
  }
}

/** Passes over a tree that was left under another entry than a pinned job's, or another strategy than `asked`. */
export async function findFailedTree(
  cache: string,
  job: Job,
  engine: Pick<Engine, "findImage">,
  asked?: Foreign,
): Promise<FailedTree | undefined> {
  const image = await engine.findImage(failedTreeTag(job));
  const record = await readJson<TreeRecord>(recordPath(cache, job));
  if (!image || record?.imageId !== image.id) return undefined;
  if (job.resolver.pinned && record.lockEntry !== pinnedEntryOf(job)) return undefined;
  return asked && asked !== record.foreign ? undefined : { image, foreign: record.foreign };
}

function pinnedEntryOf({ resolver: { pinned } }: Job): string | undefined {
  return pinned && digestOf([pinned.entry]);
}

function recordPath(cache: string, { name }: Job): string {
  return cachePath(cache, "history", `${projectKey(name)}.failed.json`);
}

import type { BigIntStats } from "node:fs";
import { join } from "node:path";
import { sha256 } from "../../base/hash.js";
import { cachePath, markUsed, readJson, writeJson } from "../../system/cache/cache.js";

/** Some file systems keep times this coarsely, so a file this young could change and keep its stamp. */
const SETTLE_MILLISECONDS = 2000;
const AVERAGE_PAGE_FILES = 1021;

type Entries = [path: string, [stamp: string, sha256: string]][];

interface Page {
  file: string;
  earlier: Map<string, Entries[number][1]>;
  current: Entries;
  learned: boolean;
}

/**
 * Remembers the hashes of one folder's files between runs, so that an unchanged file is not read.
 *
 * Files are asked for in the same order each run, and are stored in pages of which one is in memory.
 * A path's own name decides whether it starts a page, so adding or removing a file affects one page only.
 */
export class HashCache {
  readonly #folder: string;
  readonly #settledBefore = BigInt(Date.now() - SETTLE_MILLISECONDS);
  #page?: Page;

  constructor(cache: string, root: string) {
    this.#folder = cachePath(cache, "sources", shortHash(root));
    markUsed(this.#folder);
  }

  async recall(path: string, stats: BigIntStats): Promise<string | undefined> {
    const starts = startsPage(path);
    const page = starts || !this.#page ? await this.#turnTo(starts ? path : "") : this.#page;
    const entry = page.earlier.get(path);
    if (entry?.[0] !== stampOf(stats)) return undefined;
    page.current.push([path, entry]);
    return entry[1];
  }

  /** Follows a `recall` in vain. `stats` are from before the reading, so a write during it shows next time. */
  learn(path: string, stats: BigIntStats, hash: string): void {
    if (!this.#page || stats.mtimeMs >= this.#settledBefore || stats.ctimeMs >= this.#settledBefore) return;
    this.#page.current.push([path, [stampOf(stats), hash]]);
    this.#page.learned = true;
  }

  async save(): Promise<void> {
    // A cache that cannot be written only costs time here. The first step that needs it reports the fault.
    if (this.#page?.learned) await writeJson(this.#page.file, this.#page.current).catch(() => {});
  }

  async #turnTo(firstPath: string): Promise<Page> {
    await this.save();
    const file = join(this.#folder, `${shortHash(firstPath)}.json`);
    this.#page = { file, earlier: new Map(await readJson<Entries>(file)), current: [], learned: false };
    return this.#page;
  }
}

/** No program can set ctime back, so an edit that keeps the size and mtime still shows. */
function stampOf({ size, mtimeNs, ctimeNs, ino }: BigIntStats): string {
  return `${size} ${mtimeNs} ${ctimeNs} ${ino}`;
}

function startsPage(path: string): boolean {
  // FNV-1a
  let hash = 0x811c9dc5;
  for (let i = 0; i < path.length; i++) hash = Math.imul(hash ^ path.charCodeAt(i), 0x01000193);
  return hash % AVERAGE_PAGE_FILES === 0;
}

function shortHash(text: string): string {
  return sha256(text).slice(0, 32);
}

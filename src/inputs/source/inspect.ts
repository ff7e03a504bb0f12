import { type BigIntStats, readlinkSync } from "node:fs";
import { readContent, reading, statOf } from "./disk.js";
import type { IndexEntry, Trust } from "./git.js";
import type { HashCache } from "./hash-cache.js";
import { fsPath, parentOf } from "./names.js";
import { linkFile, type TreeFile } from "./tree.js";

const LFS_POINTER = Buffer.from("version https://git-lfs.github.com/spec/");
const MAX_POINTER_BYTES = 1024;
const MAX_LINK_BYTES = 4095;

/** Describes the work tree's files as `git add` would record them. Paths are relative to its root. */
export class Inspector {
  /** Files that look like Git LFS pointers. */
  readonly pointers = new Set<string>();
  readonly #root: string;
  readonly #hashes: HashCache;
  readonly #signal: AbortSignal;
  readonly #folders = new Map<string, boolean>([["", true]]);

  constructor(root: string, hashes: HashCache, signal: AbortSignal) {
    this.#root = root;
    this.#hashes = hashes;
    this.#signal = signal;
  }

  /** Whether this is a folder with no link on the way to it. What lies behind a link is not in the tree. */
  isFolder(path: string): boolean {
    let known = this.#folders.get(path);
    if (known === undefined) {
      known = this.isFolder(parentOf(path)) && statOf(`${this.#root}/${path}`)?.isDirectory() === true;
      this.#folders.set(path, known);
    }
    return known;
  }

  /** Undefined unless a file or a link is there. */
  async inspect(path: string, mode: IndexEntry["mode"], trust: Trust): Promise<TreeFile | undefined> {
    const absolute = `${this.#root}/${path}`;
    const stats = this.isFolder(parentOf(path)) ? statOf(absolute) : undefined;
    if (stats?.isSymbolicLink()) {
      const target = reading(absolute, () => readlinkSync(fsPath(absolute), "buffer"));
      return linkFile(path, target);
    }
    if (!stats?.isFile()) return undefined;
    if (mode === "link" && !trust.links && stats.size > 0 && stats.size <= MAX_LINK_BYTES) {
      // Without core.symlinks, git checks a link out as a file that holds its target.
      const chunks: Buffer[] = [];
      await readContent(absolute, this.#signal, (chunk) => chunks.push(Buffer.from(chunk)));
      return linkFile(path, Buffer.concat(chunks));
    }
    const executable = trust.modes ? (stats.mode & 0o100n) !== 0n : mode === "executable";
    const kind = executable ? "executable" : "file";
    const known = await this.#hashes.recall(path, stats);
    if (known) return { path, kind, sha256: known, size: Number(stats.size) };
    return this.#read(path, kind, stats);
  }

  async #read(path: string, kind: TreeFile["kind"], stats: BigIntStats): Promise<TreeFile> {
    const { size, sha256 } = await readContent(`${this.#root}/${path}`, this.#signal, (chunk) => {
      if (stats.size < MAX_POINTER_BYTES && chunk.indexOf(LFS_POINTER) === 0) this.pointers.add(path);
    });
    // A pointer is not remembered, so that the next run notices it too.
    if (!this.pointers.has(path)) this.#hashes.learn(path, stats, sha256);
    return { path, kind, sha256, size };
  }
}

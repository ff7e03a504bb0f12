import { createHash } from "node:crypto";
import { posix } from "node:path";
import { sha256 } from "../../base/hash.js";
import type { StagedFile } from "../../model/source.js";
import { rereadContent } from "./disk.js";
import { decodeName, parentOf } from "./names.js";

/** Only what comes from a tarball has a mode and time of its own. */
export interface TreeFolder {
  path: string;
  mode?: number;
  mtime?: number;
}

export interface TreeFile extends StagedFile, TreeFolder {
  size: number;
  /** Where a link points. */
  target?: string;
  /** The absolute path of its content, where that is not the tree's root plus `path`. */
  origin?: string;
  /** Set if `origin` is a tar: where the content starts in it. */
  offset?: number;
  /** The content of a file that is on no disk. */
  content?: Buffer;
  /** What messages call it, where that is not its place in the packaging folder. */
  shownAs?: string;
}

export function madeFile(path: string, content: Buffer): TreeFile {
  return { path, kind: "file", sha256: sha256(content), size: content.length, content };
}

export function linkFile(path: string, target: Buffer): TreeFile {
  return { path, kind: "link", sha256: sha256(target), size: 0, target: decodeName(target) };
}

const MAX_LINK_HOPS = 40;

/** The files to stage from one folder. */
export class Tree {
  readonly root: string;
  /** Sorted by path. */
  readonly files: TreeFile[];
  /** Those that came from a tarball. All others are implied by the files in them. */
  readonly folders: TreeFolder[];

  constructor(root: string, files: TreeFile[], folders: TreeFolder[] = []) {
    this.root = root;
    this.folders = folders;
    this.files = files.sort((a, b) => (a.path < b.path ? -1 : 1));
  }

  originOf(file: TreeFile): string {
    return file.origin ?? `${this.root}/${file.path}`;
  }

  async read(file: TreeFile, signal: AbortSignal): Promise<Buffer> {
    if (file.content) return file.content;
    const chunks: Buffer[] = [];
    await rereadContent(this.originOf(file), file, signal, (chunk) => chunks.push(Buffer.from(chunk)));
    return Buffer.concat(chunks);
  }

  /** Covers all that goes into its tar. */
  digest(): string {
    const hash = createHash("sha256");
    for (const { kind, sha256, path, mode, mtime } of this.files) {
      hash.update(`${kind} ${sha256} ${JSON.stringify(path)}${mode ? ` ${mode} ${mtime}` : ""}\n`);
    }
    for (const folder of this.folders) hash.update(JSON.stringify(folder));
    return hash.digest("hex");
  }

  /** With these files too, in place of whatever stands in their way. */
  with(files: TreeFile[], folders: TreeFolder[] = []): Tree {
    const paths = new Set(files.map(({ path }) => path));
    const parents = new Set(files.flatMap(({ path }) => lineOf(parentOf(path))));
    const stays = ({ path }: TreeFolder): boolean => !lineOf(path).some((each) => paths.has(each));
    const kept = this.files.filter((file) => stays(file) && !parents.has(file.path));
    return new Tree(this.root, kept.concat(files), this.folders.filter(stays).concat(folders));
  }

  /** Without these names at its top. */
  without(...names: string[]): Tree {
    const stays = ({ path }: TreeFolder): boolean => !names.includes(path.split("/", 1)[0] ?? "");
    return new Tree(this.root, this.files.filter(stays), this.folders.filter(stays));
  }

  /** The same files, one folder down. */
  movedTo(folder: string): Tree {
    return this.#renamed(this.files, this.folders, (path) => `${folder}/${path}`);
  }

  /** What a folder holds, as a tree of its own. */
  inside(folder: string): Tree {
    const folders = this.folders.filter(({ path }) => path.startsWith(`${folder}/`));
    return this.#renamed(this.below(folder), folders, (path) => path.slice(folder.length + 1));
  }

  #renamed(files: TreeFile[], folders: TreeFolder[], rename: (path: string) => string): Tree {
    return new Tree(
      this.root,
      files.map((file) => ({ ...file, path: rename(file.path), origin: this.originOf(file) })),
      folders.map((folder) => ({ ...folder, path: rename(folder.path) })),
    );
  }

  find(path: string): TreeFile | undefined {
    const file = this.files[this.#firstFrom(path)];
    return file?.path === path ? file : undefined;
  }

  /** The files in a folder, at any depth; "" is the top. */
  below(folder: string): TreeFile[] {
    if (folder === "") return this.files;
    // "0" is the character after "/".
    return this.files.slice(this.#firstFrom(`${folder}/`), this.#firstFrom(`${folder}0`));
  }

  /** Where a path leads through the tree's own links. Undefined if it leaves the tree, or never ends. */
  resolve(path: string): string | undefined {
    const ahead = path.split("/");
    let here = "";
    let hops = 0;
    for (let name = ahead.shift(); name !== undefined; name = ahead.shift()) {
      if (name === "" || name === ".") continue;
      if (name === ".." && here === "") return undefined;
      const next = name === ".." ? parentOf(here) : posix.join(here, name);
      const target = this.find(next)?.target;
      if (target === undefined) here = next;
      else if (target.startsWith("/") || ++hops > MAX_LINK_HOPS) return undefined;
      else ahead.unshift(...target.split("/"));
    }
    return here;
  }

  /** The regular file that a path leads to. */
  follow(path: string): TreeFile | undefined {
    const end = this.resolve(path);
    return end === undefined ? undefined : this.find(end);
  }

  #firstFrom(path: string): number {
    let low = 0;
    let high = this.files.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.files[middle]?.path ?? path) < path) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/** A path and the folders above it. */
function lineOf(path: string): string[] {
  return path === "" ? [] : [path, ...lineOf(parentOf(path))];
}

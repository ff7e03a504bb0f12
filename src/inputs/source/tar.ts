import { closeSync, openSync, rmSync, writeSync } from "node:fs";
import { explainDiskError } from "../../base/files.js";
import { rereadContent } from "./disk.js";
import { parentOf } from "./names.js";
import { BLOCK, paddingFor, tarHeader } from "./tar-header.js";
import type { Tree } from "./tree.js";

/** Writes a tar that depends on nothing but the tree, and `mtime` for what has no time of its own. */
export async function writeTar(tree: Tree, mtime: number, file: string, signal: AbortSignal): Promise<void> {
  signal.throwIfAborted();
  let descriptor: number | undefined;
  try {
    // It may hold credentials, such as an included .npmrc.
    descriptor = openSync(file, "w", 0o600);
    const output = new BufferedOutput(descriptor);
    await writeEntries(tree, mtime, (bytes) => output.write(bytes), signal);
    output.flush();
  } catch (error) {
    if (descriptor !== undefined) rmSync(file, { force: true });
    throw explainDiskError(error, file);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

async function writeEntries(
  tree: Tree,
  mtime: number,
  write: (bytes: Buffer) => void,
  signal: AbortSignal,
): Promise<void> {
  const folders = new Set([""]);
  const own = new Map(tree.folders.map((folder) => [folder.path, folder]));
  const writeFolder = (path: string): void => {
    if (folders.has(path)) return;
    folders.add(path);
    writeFolder(parentOf(path));
    tarHeader(
      { path, kind: "folder", size: 0, mode: own.get(path)?.mode },
      own.get(path)?.mtime ?? mtime,
    ).forEach(write);
  };
  for (const file of tree.files) {
    writeFolder(parentOf(file.path));
    tarHeader(file, file.mtime ?? mtime).forEach(write);
    if (file.kind === "link") continue;
    if (file.content) write(file.content);
    else await rereadContent(tree.originOf(file), file, signal, write);
    write(paddingFor(file.size));
  }
  for (const { path } of tree.folders) writeFolder(path);
  write(Buffer.alloc(2 * BLOCK));
}

/** Gathers headers and small files into few writes. */
class BufferedOutput {
  readonly #buffer = Buffer.allocUnsafe(1024 * 1024);
  #length = 0;

  constructor(private readonly descriptor: number) {}

  write(bytes: Buffer): void {
    for (let done = 0; done < bytes.length; ) {
      if (this.#length === this.#buffer.length) this.flush();
      const copied = bytes.copy(this.#buffer, this.#length, done);
      this.#length += copied;
      done += copied;
    }
  }

  flush(): void {
    for (let done = 0; done < this.#length; ) {
      done += writeSync(this.descriptor, this.#buffer, done, this.#length - done);
    }
    this.#length = 0;
  }
}

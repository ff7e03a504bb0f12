import { createReadStream } from "node:fs";
import { lstat, readdir, readlink, stat } from "node:fs/promises";
import { join, posix } from "node:path";
import { Readable, type Writable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { DebfarmError } from "./failure.js";
import { saveStream } from "./files.js";

/** A tar is made of blocks of this many bytes, and ends with two empty ones. */
export const TAR_BLOCK = 512;

export type TarEntry = { name: string; mode?: number } & (
  | { content: string | Buffer }
  | { file: string }
  | { folder: true }
  | { link: string }
);

type SavedFile = { name: string; file: string; size: number; sha256: string };

/** Far above what any source package makes, and too few to use up a disk's inodes. */
const MOST_ENTRIES = 20_000;
/** A file directly in the top folder. Its name must be UTF-8, as decoding other bytes could make it too long. */
const SAVED_PATH = /^[^/]+\/(?!\.\.?$)([^/\p{Cc}\ufffd]+)$/u;

/** Streams files into a tar, owned by `owner` and with no times of this machine. */
export async function packTar(entries: TarEntry[], owner = 0): Promise<Readable> {
  const pack = (await import("tar-stream")).default.pack();
  const fill = async (): Promise<void> => {
    for (const entry of entries) {
      const header = { name: entry.name, uid: owner, gid: owner, mtime: new Date(0), mode: entry.mode };
      if ("folder" in entry) pack.entry({ ...header, type: "directory" });
      else if ("link" in entry) pack.entry({ ...header, type: "symlink", linkname: entry.link });
      else if ("content" in entry) pack.entry(header, entry.content);
      else {
        const sink = pack.entry({ ...header, size: (await stat(entry.file)).size });
        await pipeline(createReadStream(entry.file, { highWaterMark: 1 << 19 }), sink as unknown as Writable);
      }
    }
    pack.finalize();
  };
  fill().catch((error: Error) => pack.destroy(error));
  return Readable.from(pack as AsyncIterable<Buffer>, { objectMode: false });
}

/** A file, or a folder and all below it, as entries under `name`. Links are followed, unless they are kept. */
export async function entriesOf(
  path: string,
  name: string,
  skip?: (path: string) => boolean,
  links: "follow" | "keep" = "follow",
): Promise<TarEntry[]> {
  if (skip?.(path)) return [];
  const info = await (links === "keep" ? lstat : stat)(path);
  if (info.isSymbolicLink()) return [{ name, link: await readlink(path) }];
  // Special files are left out, because reading a pipe would never end.
  if (!info.isFile() && !info.isDirectory()) return [];
  if (!info.isDirectory()) return [{ name, file: path, mode: info.mode & 0o100 ? 0o755 : 0o644 }];
  const entries: TarEntry[] = [{ name, folder: true }];
  for (const child of (await readdir(path)).sort()) {
    for (const entry of await entriesOf(join(path, child), `${name}/${child}`, skip, links))
      entries.push(entry);
  }
  return entries;
}

/**
 * Saves the regular files that lie directly in a container's folder. The tar is untrusted: links,
 * devices and deeper paths are passed over, so nothing can be written outside `folder`. They count towards
 * the limits all the same, since they have to be read.
 */
export async function saveFiles(
  tar: Readable,
  folder: string,
  limitBytes = Infinity,
  mostEntries = MOST_ENTRIES,
): Promise<SavedFile[]> {
  const extract = (await import("tar-stream")).default.extract();
  const reading = pipeline(tar, extract as unknown as Writable);
  reading.catch(() => {});
  const saved = new Map<string, SavedFile>();
  let total = 0;
  let count = 0;
  for await (const entry of extract) {
    const { type, size = 0 } = entry.header;
    total += size;
    if (total > limitBytes) {
      const hint = "If they are meant to be that large, raise `limits.output` in the matrix.";
      throw tooMuch(`${limitBytes} bytes of files`, hint);
    }
    if (++count > mostEntries) {
      throw tooMuch(`${mostEntries} files`, "Check what debian/rules writes to the folder above the source.");
    }
    const name = SAVED_PATH.exec(entry.header.name)?.[1];
    if (type !== "file" || !name) {
      entry.resume();
      continue;
    }
    const file = join(folder, name);
    const { sha256 } = await saveStream(entry as AsyncIterable<Buffer>, file);
    saved.set(name, { name, file, size, sha256 });
  }
  await reading;
  return [...saved.values()];
}

function tooMuch(amount: string, hint: string): DebfarmError {
  return new DebfarmError("build", {
    kind: "output-limit",
    message: `the build left more than ${amount}`,
    hint,
  });
}

/** A small tar, in memory. */
export async function tarOf(files: Record<string, Buffer | string>): Promise<Buffer> {
  const entries = Object.entries(files).map(([name, content]) => ({ name, content, mode: 0o755 }));
  return buffer(await packTar(entries));
}

/** A folder that a tar only implies would belong to root, and npm writes to its cache. */
export function withFolders(entries: TarEntry[]): TarEntry[] {
  const folders = new Set<string>();
  for (const { name } of entries) {
    for (let folder = posix.dirname(name); folder !== "."; folder = posix.dirname(folder))
      folders.add(folder);
  }
  return [...[...folders].sort().map((name): TarEntry => ({ name, folder: true })), ...entries];
}

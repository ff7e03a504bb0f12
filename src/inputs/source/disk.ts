import { createHash } from "node:crypto";
import {
  type BigIntStats,
  closeSync,
  constants,
  lstatSync,
  openSync,
  readdirSync,
  readSync,
  realpathSync,
} from "node:fs";
import { posix } from "node:path";
import { setImmediate } from "node:timers/promises";
import { DebfarmError } from "../../base/failure.js";
import { quote } from "../../model/debian/syntax.js";
import { decodeName, fsPath } from "./names.js";

// Synchronous calls are several times faster than promises for many small files. To keep the screen and
// Ctrl-C alive, loops over files stop for the event loop this often.
const TURN_MILLISECONDS = 20;
let turnEnds = 0;

export function turnIsOver(): boolean {
  return performance.now() > turnEnds;
}

export async function nextTurn(signal: AbortSignal): Promise<void> {
  await setImmediate();
  signal.throwIfAborted();
  turnEnds = performance.now() + TURN_MILLISECONDS;
}

/** Does not follow a link. Undefined when nothing is there. */
export function statOf(path: string): BigIntStats | undefined {
  try {
    return lstatSync(fsPath(path), { bigint: true, throwIfNoEntry: false });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOTDIR") return undefined;
    throw unreadable(path, error);
  }
}

/** The path without links; as it is when it leads nowhere. */
export function realPathOf(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}

export interface Content {
  size: number;
  sha256: string;
}

/** One buffer serves all readers: nothing is awaited between filling it and using it. */
const buffer = Buffer.allocUnsafe(256 * 1024);

/** Reads a regular file, or a part of it. A chunk is valid only during the call to `onChunk`. */
export async function readContent(
  path: string,
  signal: AbortSignal,
  onChunk: (chunk: Buffer) => void,
  part?: { offset: number; size: number },
): Promise<Content> {
  // What was a file a moment ago may be a link or a pipe by now.
  const flags = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;
  const descriptor = reading(path, () => openSync(fsPath(path), flags));
  const hash = createHash("sha256");
  try {
    for (let size = 0; ; ) {
      if (turnIsOver()) await nextTurn(signal);
      const length = reading(path, () =>
        part
          ? readSync(descriptor, buffer, 0, Math.min(buffer.length, part.size - size), part.offset + size)
          : readSync(descriptor, buffer),
      );
      if (length === 0) return { size, sha256: hash.digest("hex") };
      const chunk = buffer.subarray(0, length);
      hash.update(chunk);
      onChunk(chunk);
      size += length;
    }
  } finally {
    closeSync(descriptor);
  }
}

/** Reads a file a second time, and fails unless it still has the content that was noted. */
export async function rereadContent(
  path: string,
  expected: Content & { offset?: number },
  signal: AbortSignal,
  onChunk: (chunk: Buffer) => void,
): Promise<void> {
  let size = 0;
  const { offset } = expected;
  const check = (chunk: Buffer): void => {
    size += chunk.length;
    if (size > expected.size) throw changed(path);
    onChunk(chunk);
  };
  const { sha256 } = await readContent(
    path,
    signal,
    check,
    offset === undefined ? undefined : { ...expected, offset },
  );
  if (sha256 !== expected.sha256) throw changed(path);
}

/** Makes a call on a path that was seen to exist, and explains its failure. */
export function reading<T>(path: string, call: () => T): T {
  try {
    return call();
  } catch (error) {
    const { code = "" } = error as NodeJS.ErrnoException;
    const replaced = ["ENOENT", "ENOTDIR", "EISDIR", "ELOOP", "EINVAL", "EAGAIN"].includes(code);
    throw replaced ? changed(path) : unreadable(path, error);
  }
}

function changed(path: string): DebfarmError {
  return new DebfarmError("input", {
    kind: "source-changed",
    message: `${quote(path, Infinity)} changed while the source was being staged`,
    hint: "Run debfarm again once nothing is writing to the source.",
  });
}

function unreadable(path: string, error: unknown): DebfarmError {
  return new DebfarmError("input", {
    kind: "unreadable-source",
    message: `cannot read ${quote(path, Infinity)}: ${(error as Error).message.split(",")[0]}`,
    hint: "Check its owner and permissions, and those of its folders.",
  });
}

/** The files and links below `root/start`, relative to `root`, shallow ones first. Follows no link. */
export async function* walk(
  root: string,
  start: string,
  options: { enter: (folder: string) => boolean; signal: AbortSignal },
): AsyncGenerator<string> {
  const folders = [start];
  for (const folder of folders) {
    if (turnIsOver()) await nextTurn(options.signal);
    const absolute = posix.join(root, folder);
    const list = () => readdirSync(fsPath(absolute), { withFileTypes: true, encoding: "buffer" });
    for (const entry of reading(absolute, list)) {
      const name = decodeName(entry.name);
      const path = posix.join(folder, name);
      if (name === ".git") continue;
      if (!entry.isDirectory()) yield path;
      else if (options.enter(path)) folders.push(path);
    }
  }
}

import { type FileHandle, open } from "node:fs/promises";
import type { Writable } from "node:stream";
import { StringDecoder } from "node:string_decoder";
import { setTimeout as sleep } from "node:timers/promises";
import { DebfarmError } from "../src/base/failure.js";
import { errorCode } from "../src/base/files.js";
import { printable } from "./views/printable.js";

/** The log is polled: file events do not cross network file systems, and do not tell when a build ends. */
const POLL_MS = 100;
const CHUNK_BYTES = 1 << 18;

/** Copies a log to `output`, without escape codes, and goes on for as long as it `isGrowing`. */
export async function printLog(
  file: string,
  isGrowing: () => boolean,
  output: Writable,
  signal: AbortSignal,
): Promise<void> {
  const handle = await openLog(file, isGrowing, signal);
  const decoder = new StringDecoder();
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  let position = 0;
  try {
    while (!signal.aborted) {
      // This must come before the read, or the last lines of a build that just ended would be missed.
      const growing = isGrowing();
      const { bytesRead } = await handle.read(buffer, 0, CHUNK_BYTES, position);
      position += bytesRead;
      if (bytesRead > 0) {
        if (!(await write(output, decoder.write(buffer.subarray(0, bytesRead))))) return;
      } else if (!growing) return;
      // A build that is retried starts its log afresh.
      else if ((await handle.stat()).size < position) position = 0;
      else await sleep(POLL_MS);
    }
  } finally {
    await handle.close();
  }
}

async function openLog(file: string, isGrowing: () => boolean, signal: AbortSignal): Promise<FileHandle> {
  for (;;) {
    const growing = isGrowing();
    try {
      return await open(file);
    } catch (error) {
      if (errorCode(error) !== "ENOENT") throw error;
    }
    if (!growing) {
      throw new DebfarmError("input", {
        kind: "no-log",
        message: `there is no log at ${file}`,
        hint: "If the build is only starting, --follow waits for it. Otherwise run `debfarm build` again.",
      });
    }
    await sleep(POLL_MS, undefined, { signal });
  }
}

/** Waits for a slow reader, so that memory stays flat however long the log is. False once the reader has left. */
function write(output: Writable, text: string): Promise<boolean> {
  return new Promise((resolve) => output.write(printable(text), (error) => resolve(!error)));
}

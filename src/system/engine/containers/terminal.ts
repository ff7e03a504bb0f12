import type { Duplex, Writable } from "node:stream";
import { errorCode } from "../../../base/files.js";
import type { Terminal } from "../../../model/options.js";
import { frames } from "../client/streams.js";

/** Joins a container's streams to the caller's until its output ends. `resize` is given when it has a TTY. */
export async function joinTerminal(
  stream: Duplex,
  { stdin, stdout, stderr }: Terminal,
  resize?: (rows: number, columns: number) => void,
): Promise<void> {
  const raw = resize !== undefined && stdin.isTTY;
  const wasRaw = stdin.isRaw;
  const followSize = (): void => {
    if (stdout.isTTY) resize?.(stdout.rows, stdout.columns);
  };
  if (raw) stdin.setRawMode(true);
  stdout.on("resize", followSize);
  followSize();
  // A TTY has no end of input: the engine would take one as a hang-up, and drop the remaining output.
  stdin.pipe(stream, { end: !resize });
  try {
    if (resize) for await (const chunk of stream) await write(stdout, chunk);
    else for await (const frame of frames(stream)) await write(frame.stderr ? stderr : stdout, frame.data);
  } catch (error) {
    // A program may end without reading its input. If it was the engine that ended, the next call says so.
    if (!["EPIPE", "ECONNRESET"].includes(errorCode(error) ?? "")) throw error;
  } finally {
    stdin.unpipe(stream);
    stdin.pause();
    stdout.off("resize", followSize);
    if (raw) stdin.setRawMode(wasRaw);
  }
}

function write(output: Writable, data: Buffer): Promise<void> {
  return new Promise((resolve) => output.write(data, () => resolve()));
}

import { closeSync, fstatSync, openSync, readSync } from "node:fs";

const NEWLINE = 0x0a;
/** A line that fills one aligned block of this size is cut after it, so no row is ever unbounded. */
const BLOCK = 4096;

export interface LogRow {
  /** Byte offsets in the file. */
  start: number;
  end: number;
  text: string;
}

/** Reads rows straight from a log file of any size. It keeps no index, and nothing between frames. */
export class LogFile {
  readonly #descriptor: number;
  readonly size: number;

  private constructor(descriptor: number) {
    this.#descriptor = descriptor;
    this.size = fstatSync(descriptor).size;
  }

  /** Opens the file for each use, as a retry replaces it. Gives undefined where it cannot be opened. */
  static read<T>(file: string | undefined, use: (log: LogFile) => T): T | undefined {
    if (file === undefined) return undefined;
    let descriptor: number;
    try {
      descriptor = openSync(file, "r");
    } catch {
      return undefined;
    }
    try {
      return use(new LogFile(descriptor));
    } finally {
      closeSync(descriptor);
    }
  }

  rowsFrom(offset: number, count: number): LogRow[] {
    const rows: LogRow[] = [];
    for (let start = offset; rows.length < count; ) {
      const bytes = this.#bytes(start, (Math.ceil(start / BLOCK) + 1) * BLOCK);
      const length = bytes.indexOf(NEWLINE) + 1 || bytes.length;
      if (length === 0) break;
      rows.push({ start, end: start + length, text: bytes.toString("utf8", 0, length).replace(/\n$/, "") });
      start += length;
    }
    return rows;
  }

  /** The start of the row that holds this byte. */
  rowStart(offset: number): number {
    const block = offset - (offset % BLOCK);
    const from = Math.max(0, block - BLOCK);
    const newline = this.#bytes(from, offset).lastIndexOf(NEWLINE);
    return newline < 0 ? block : from + newline + 1;
  }

  /** The start of the row that lies `count` rows after the one at `offset`, or before it if negative. */
  move(offset: number, count: number): number {
    if (count > 0) return this.rowsFrom(offset, count).at(-1)?.end ?? offset;
    let start = offset;
    for (let moved = 0; moved > count && start > 0; moved--) start = this.rowStart(start - 1);
    return start;
  }

  #bytes(from: number, to: number): Buffer {
    const buffer = Buffer.allocUnsafe(Math.max(0, Math.min(to, this.size) - from));
    return buffer.subarray(0, readSync(this.#descriptor, buffer, 0, buffer.length, from));
  }
}

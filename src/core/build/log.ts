import { closeSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { setImmediate } from "node:timers/promises";
import { DebfarmError } from "../../base/failure.js";
import { LineCleaner } from "../../base/log-lines.js";
import { Excerpt } from "./log-excerpt.js";

const BATCH_LENGTH = 32_768;
const BATCH_MILLISECONDS = 40;
/** After this much output the caller is asked to wait, so that keys and other builds get their turn. */
const TURN_BYTES = 262_144;
const OVERFLOW_NOTE = "debfarm: the log reached its size limit and ends here\n";

export interface BuildLogOptions {
  file: string;
  secrets: string[];
  limitBytes: number;
  /** Gets what the file gets: whole lines, in batches. */
  onText: (text: string) => void;
}

/**
 * One build's output, cleaned and written to its file. Writes are synchronous, so that memory stays
 * flat even for a caller that cannot wait.
 */
export class BuildLog {
  /** The build printed more than the limit. The rest was dropped. */
  overflowed = false;

  private readonly options: BuildLogOptions;
  private readonly cleaner: LineCleaner;
  private excerpt = new Excerpt();
  private descriptor: number | undefined;
  private fault: NodeJS.ErrnoException | undefined;
  private batch = "";
  private timer: NodeJS.Timeout | undefined;
  private received = 0;
  private written = 0;
  private nextTurn = TURN_BYTES;
  private closed = false;

  constructor(options: BuildLogOptions) {
    this.options = options;
    this.cleaner = new LineCleaner(options.secrets);
    this.onDisk(() => {
      mkdirSync(dirname(options.file), { recursive: true });
      this.descriptor = openSync(options.file, "w");
    });
  }

  /** Returns a promise when the caller should wait for it before writing more. */
  write(output: string | Buffer): void | Promise<void> {
    if (this.closed || this.overflowed) return;
    this.received += Buffer.byteLength(output);
    this.batch += this.cleaner.push(output);
    // Output counts before it is cleaned, or an endless line would never reach the limit.
    if (this.received > this.options.limitBytes) this.flush(true);
    else if (this.batch.length >= BATCH_LENGTH) this.flush();
    else if (this.batch !== "") this.timer ??= setTimeout(() => this.flush(), BATCH_MILLISECONDS);

    if (this.received < this.nextTurn) return;
    this.nextTurn = this.received + TURN_BYTES;
    return setImmediate();
  }

  /** A new step or attempt starts. */
  mark(): void {
    this.endLine();
    this.excerpt = new Excerpt();
  }

  /** The first errors since the mark, with their context, and the last lines. */
  sinceMark(): string[] {
    this.flush();
    const unfinished = this.overflowed ? "" : this.cleaner.peek();
    return [...this.excerpt.lines(), ...(unfinished === "" ? [] : [unfinished.slice(0, -1)])];
  }

  /** Rejects if any of the log could not be written. */
  async close(): Promise<void> {
    if (this.closed) return;
    this.endLine();
    this.closed = true;
    const { descriptor } = this;
    if (descriptor !== undefined) this.onDisk(() => closeSync(descriptor));
    if (this.fault) throw unwritable(this.options.file, this.fault);
  }

  private endLine(): void {
    this.batch += this.cleaner.finish();
    this.flush();
  }

  private flush(atLimit = false): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    let text = this.batch;
    this.batch = "";
    if (this.overflowed) return;

    const room = this.options.limitBytes - this.written;
    let bytes = Buffer.from(text);
    if (atLimit || bytes.length > room) {
      this.overflowed = true;
      text = bytes.toString("utf8", 0, bytes.subarray(0, room).lastIndexOf("\n") + 1) + OVERFLOW_NOTE;
      bytes = Buffer.from(text);
    }
    if (text === "") return;
    this.written += bytes.length;
    const { descriptor } = this;
    if (descriptor !== undefined && !this.fault) this.onDisk(() => writeFileSync(descriptor, bytes));
    this.excerpt.add(text);
    this.options.onText(text);
  }

  /** A fault waits for `close`: writes come from streams and timers, where nobody could catch it. */
  private onDisk(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.fault ??= error as NodeJS.ErrnoException;
    }
  }
}

function unwritable(file: string, fault: NodeJS.ErrnoException): DebfarmError {
  if (fault.code === "ENOSPC" || fault.code === "EDQUOT") {
    return new DebfarmError("machine", {
      kind: "disk-full",
      message: `the disk filled up while the log ${file} was being written`,
      hint: "Free some space with `debfarm prune`, or set DEBFARM_CACHE to a folder on a larger disk.",
    });
  }
  return new DebfarmError("machine", {
    kind: "log-unwritable",
    message: `cannot write the log ${file}: ${fault.message}`,
    hint: "Make that folder writable, or set DEBFARM_CACHE to one that is.",
  });
}

import { setTimeout as sleep } from "node:timers/promises";
import type { Client } from "../../../system/engine/client/client.js";
import { frames } from "../../../system/engine/client/streams.js";
import type { JobListener } from "./interface.js";

/** The last line of each script in dockerfiles/swarm/. A service's log never ends, so only this shows it whole. */
export const END_LINE = "debfarm-job-ended\n";

const LONGEST_PIECE_BYTES = 1 << 16;
const NEWLINE = 10;
const CHECK_MS = 50;
const RECONNECT_MS = 1000;
/** How long an ended job's log may be silent: first until it is requested again, then until it is given up. */
const QUIET_MS = [3000, 10_000];

/** Passes on a job's output, each line once, also when the stream has to be opened again. */
export class JobLog {
  readonly #signal: AbortSignal;
  readonly #output: JobListener["output"];
  readonly #onFailure: (error: unknown) => void;
  #connection = new AbortController();
  #passedLines = 0;
  #isWhole = false;
  /** Infinity while the listener holds the output back. */
  #lastHeard = performance.now();

  /** `onFailure` hears the listener's own errors, and must abort `signal`. */
  constructor(
    client: Client,
    service: string,
    signal: AbortSignal,
    output: JobListener["output"],
    onFailure: (error: unknown) => void,
  ) {
    this.#signal = signal;
    this.#output = output;
    this.#onFailure = onFailure;
    void this.#keepReading(client, service);
  }

  /** For a job that has ended: waits for the rest. False if END_LINE never came. */
  async finish(): Promise<boolean> {
    for (const quietMs of QUIET_MS) {
      const since = performance.now();
      while (!this.#isWhole && performance.now() - Math.max(since, this.#lastHeard) < quietMs) {
        await sleep(CHECK_MS);
        this.#signal.throwIfAborted();
      }
      this.#connection.abort();
    }
    return this.#isWhole;
  }

  async #keepReading(client: Client, service: string): Promise<void> {
    while (!this.#signal.aborted) {
      this.#connection = new AbortController();
      const signal = AbortSignal.any([this.#signal, this.#connection.signal]);
      await client
        .call("read a job's log", signal, async (abortSignal) => {
          const options = { follow: true, stdout: true, stderr: true, abortSignal };
          const stream = await client.docker.getService(service).logs(options);
          await this.#read(stream as AsyncIterable<Buffer>, signal);
        })
        // A manager that has gone is noticed by whoever waits for the job.
        .catch(() => {});
      await sleep(RECONNECT_MS, undefined, { signal: this.#signal }).catch(() => {});
    }
  }

  async #read(stream: AsyncIterable<Buffer>, signal: AbortSignal): Promise<void> {
    let count = 0;
    for await (const line of linesOf(stream)) {
      signal.throwIfAborted();
      this.#lastHeard = performance.now();
      if (++count <= this.#passedLines) continue;
      this.#passedLines = count;
      // The job's last output may have had no newline, so END_LINE need not start a line.
      const isLast = line.subarray(-END_LINE.length).toString("latin1") === END_LINE;
      const text = isLast ? line.subarray(0, -END_LINE.length) : line;
      this.#lastHeard = Infinity;
      try {
        if (text.length > 0) await this.#output(text);
      } catch (error) {
        this.#onFailure(error);
      }
      this.#lastHeard = performance.now();
      this.#isWhole ||= isLast;
    }
  }
}

/** The engine sends each line as a frame, and a long one as several. */
async function* linesOf(stream: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let line: Buffer = Buffer.alloc(0);
  for await (const { data } of frames(stream)) {
    line = line.length > 0 ? Buffer.concat([line, data]) : data;
    for (; line.length > 2 * LONGEST_PIECE_BYTES; line = line.subarray(LONGEST_PIECE_BYTES))
      yield line.subarray(0, LONGEST_PIECE_BYTES);
    if (line.at(-1) !== NEWLINE) continue;
    yield line;
    line = Buffer.alloc(0);
  }
}

import type { Writable } from "node:stream";

/** How much may wait for a slow reader before log lines are left out. */
export const BACKLOG_BYTES = 8 * 1024 * 1024;

/** A stream whose reader may be slow, or go away. */
export class Output {
  readonly #stream: Writable;
  #gone = false;
  #behind = false;

  constructor(stream: Writable) {
    this.#stream = stream;
    // `debfarm build | head` and a closed terminal end the output, not the builds.
    stream.on("error", () => {
      this.#gone = true;
    });
  }

  /** True once the backlog is over its limit, and until half of it has been read. */
  get behind(): boolean {
    this.#behind = this.#stream.writableLength > (this.#behind ? BACKLOG_BYTES / 2 : BACKLOG_BYTES);
    return this.#behind;
  }

  write(text: string): void {
    if (!this.#gone && text) this.#stream.write(text);
  }

  /** Resolves once everything written has left this process. */
  flush(): Promise<void> {
    return new Promise((resolve) => (this.#gone ? resolve() : this.#stream.write("", () => resolve())));
  }
}

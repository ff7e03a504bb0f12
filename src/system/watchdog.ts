import type { Settings } from "../model/matrix.js";

/** Node runs a longer timer at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export type Limit = "timeout" | "silence" | "log-limit";

/** Ends a container that takes too long, or has gone quiet. */
export class Watchdog {
  ended: Limit | undefined;
  readonly #controller = new AbortController();
  readonly signal: AbortSignal = this.#controller.signal;
  readonly #settings: Settings;
  #deadline: NodeJS.Timeout | undefined;
  #silence: NodeJS.Timeout | undefined;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  start(): void {
    const after = (seconds: number, why: "timeout" | "silence"): NodeJS.Timeout =>
      setTimeout(() => this.end(why), Math.min(seconds * 1000, LONGEST_TIMER_MS));
    this.#deadline = after(this.#settings.timeoutSeconds, "timeout");
    this.#silence = after(this.#settings.limits.silenceSeconds, "silence");
  }

  heardOutput(): void {
    if (!this.ended) this.#silence?.refresh();
  }

  end(why: Limit): void {
    this.ended ??= why;
    this.#controller.abort();
  }

  stop(): void {
    clearTimeout(this.#deadline);
    clearTimeout(this.#silence);
  }
}

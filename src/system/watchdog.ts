import type { Settings } from "../model/matrix.js";
import type { Container, Exit } from "./engine/interface.js";

/** Node runs a longer timer at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export type Limit = "timeout" | "silence" | "log-limit";

/** A container whose `run` may first have to wait for a machine. Its time limits count from `started`. */
export type Runnable = Pick<Container, "run"> & { started?: Promise<void> };

/** Ends a container that takes too long, or has gone quiet. */
export class Watchdog {
  ended: Limit | undefined;
  readonly #controller = new AbortController();
  readonly #settings: Settings;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Gives `work` the signal for its container. If a limit ends that, `explain` makes the error. */
  async guard<T>(
    outer: AbortSignal,
    work: (signal: AbortSignal) => Promise<T>,
    explain: (limit: Limit) => Error | Promise<Error>,
  ): Promise<T> {
    try {
      return await work(AbortSignal.any([outer, this.#controller.signal]));
    } catch (error) {
      throw this.ended && !outer.aborted ? await explain(this.ended) : error;
    }
  }

  /** Runs the container within the time limits. */
  async run(container: Runnable, onOutput: Parameters<Container["run"]>[0]): Promise<Exit> {
    const after = (seconds: number, limit: Limit): NodeJS.Timeout =>
      setTimeout(() => this.end(limit), Math.min(seconds * 1000, LONGEST_TIMER_MS));
    let deadline: NodeJS.Timeout | undefined;
    let silence: NodeJS.Timeout | undefined;
    void Promise.resolve(container.started).then(() => {
      deadline = after(this.#settings.timeoutSeconds, "timeout");
      silence = after(this.#settings.limits.silenceSeconds, "silence");
    });
    try {
      return await container.run((chunk) => {
        if (!this.ended) silence?.refresh();
        return onOutput(chunk);
      });
    } finally {
      clearTimeout(deadline);
      clearTimeout(silence);
    }
  }

  end(limit: Limit): void {
    this.ended ??= limit;
    this.#controller.abort();
  }
}

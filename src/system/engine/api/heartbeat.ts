import { setTimeout as sleep } from "node:timers/promises";
import type { DebfarmError } from "../../../base/failure.js";
import type { EngineAgent } from "./agent.js";
import { describeConnectionFault, engineLost } from "./errors.js";

const PING_INTERVAL_MS = 5000;
const RETRY_MS = 1000;
/** Once an engine is lost, each build that was queued for it must not wait for it all over again. */
const SECOND_CHANCE_MS = 2000;

/** A build may rightly be silent for an hour, so calls have no time limit. The engine is pinged instead. */
export class Watchdog {
  readonly #agent: EngineAgent;
  readonly #patienceMs: number;
  readonly #calls = new Set<AbortController>();
  #timer: NodeJS.Timeout | undefined;
  #loss: DebfarmError | undefined;

  constructor(agent: EngineAgent, patienceMs: number) {
    this.#agent = agent;
    this.#patienceMs = patienceMs;
  }

  /** Whether the last ping went unanswered. */
  get stalled(): boolean {
    return this.#loss !== undefined;
  }

  /** Aborts the call if the engine stops answering. Returns a function that ends the watch. */
  watch(call: AbortController): () => void {
    this.#calls.add(call);
    this.#schedule();
    const giveUp = (): void => {
      if (this.#loss && this.#calls.has(call)) call.abort(this.#loss);
    };
    if (this.#loss) setTimeout(giveUp, SECOND_CHANCE_MS).unref();
    return () => this.#calls.delete(call);
  }

  #schedule(): void {
    if (this.#timer || this.#calls.size === 0) return;
    const delay = this.#loss ? 0 : Math.min(PING_INTERVAL_MS, this.#patienceMs);
    this.#timer = setTimeout(() => this.#check(), delay).unref();
  }

  /** One failed connection, as to a busy sshd, should not end every build. */
  async #ping(timeout: AbortSignal): Promise<void> {
    await this.#agent.ping(timeout).catch(async () => {
      await sleep(RETRY_MS, undefined, { signal: timeout });
      await this.#agent.ping(timeout);
    });
  }

  async #check(): Promise<void> {
    const timeout = AbortSignal.timeout(this.#patienceMs);
    try {
      if (this.#calls.size > 0) {
        await this.#ping(timeout);
        this.#loss = undefined;
      }
    } catch (error) {
      const reason = timeout.aborted
        ? `no reply for ${this.#patienceMs / 1000} s`
        : describeConnectionFault(error);
      this.#loss = engineLost(this.#agent.endpoint.url, reason);
      for (const call of this.#calls) call.abort(this.#loss);
    }
    this.#timer = undefined;
    this.#schedule();
  }
}

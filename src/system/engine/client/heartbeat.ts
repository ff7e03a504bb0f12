import { setTimeout as sleep } from "node:timers/promises";
import { DebfarmError } from "../../../base/failure.js";
import type { EngineAgent } from "./agent.js";
import { describeConnectionFault, engineLost } from "./errors.js";

const PING_INTERVAL_MS = 5000;
const RETRY_MS = 1000;
/** Once an engine is lost, later calls wait only this long, so queued builds do not each wait a timeout. */
const LOST_ENGINE_WAIT_MS = 2000;
const DEFAULT_TIMEOUT_SECONDS = 60;
const MOST_TIMEOUT_SECONDS = 86_400;

/** Pings the engine while calls are under way. They have no time limit: a build may be silent for an hour. */
export class Heartbeat {
  readonly #agent: EngineAgent;
  readonly #timeoutMs: number;
  readonly #calls = new Set<AbortController>();
  #timer: NodeJS.Timeout | undefined;
  #loss: DebfarmError | undefined;

  constructor(agent: EngineAgent, timeoutMs: number) {
    this.#agent = agent;
    this.#timeoutMs = timeoutMs;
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
    if (this.#loss) setTimeout(giveUp, LOST_ENGINE_WAIT_MS).unref();
    return () => this.#calls.delete(call);
  }

  #schedule(): void {
    if (this.#timer || this.#calls.size === 0) return;
    const delay = this.#loss ? 0 : Math.min(PING_INTERVAL_MS, this.#timeoutMs);
    this.#timer = setTimeout(() => this.#check(), delay).unref();
  }

  /** Tries twice, because one failed connection, as to a busy sshd, should not end every build. */
  async #ping(timeout: AbortSignal): Promise<void> {
    await this.#agent.ping(timeout).catch(async () => {
      await sleep(RETRY_MS, undefined, { signal: timeout });
      await this.#agent.ping(timeout);
    });
  }

  async #check(): Promise<void> {
    const timeout = AbortSignal.timeout(this.#timeoutMs);
    try {
      if (this.#calls.size > 0) {
        await this.#ping(timeout);
        this.#loss = undefined;
      }
    } catch (error) {
      const reason = timeout.aborted
        ? `no reply for ${this.#timeoutMs / 1000} s`
        : describeConnectionFault(error);
      this.#loss = engineLost(this.#agent.endpoint.url, reason);
      for (const call of this.#calls) call.abort(this.#loss);
    }
    this.#timer = undefined;
    this.#schedule();
  }
}

/** How long an engine may leave a ping unanswered before it counts as lost. */
export function engineTimeoutMs(env: NodeJS.ProcessEnv): number {
  const seconds = Number(env.DEBFARM_ENGINE_TIMEOUT || DEFAULT_TIMEOUT_SECONDS);
  if (seconds > 0 && seconds <= MOST_TIMEOUT_SECONDS) return Math.ceil(seconds * 1000);
  throw new DebfarmError("input", {
    kind: "bad-environment",
    message: `DEBFARM_ENGINE_TIMEOUT is ${JSON.stringify(env.DEBFARM_ENGINE_TIMEOUT)}`,
    hint: `Give a number of seconds up to ${MOST_TIMEOUT_SECONDS}, or unset it.`,
  });
}

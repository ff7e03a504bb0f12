// A run's connection to its shared cache. No fault of the registry gets past it: each is a warning, and what
// failed is not tried again in this run.

import { setMaxListeners } from "node:events";
import PQueue from "p-queue";
import { inTurn } from "../../base/abort.js";
import { DebfarmError, kindOf } from "../../base/failure.js";
import type { SharedCacheSettings } from "../../model/matrix.js";
import type { RetryPolicy } from "../../system/net/retry.js";
import type { RegistryClient } from "../../system/registry/client.js";

/** Building is always an alternative, so little is waited for. */
const RETRY: RetryPolicy = { attempts: 3, firstPauseMs: 250, longestPauseMs: 2000, stallMs: 5000 };

export interface ConnectionOptions extends SharedCacheSettings {
  offline: boolean;
  /** The run's. */
  signal: AbortSignal;
  notice(message: string, level?: "info" | "warning"): void;
}

type Work<T> = (client: RegistryClient, signal: AbortSignal) => Promise<T>;

export class CacheConnection {
  readonly name: string;
  readonly #options: ConnectionOptions;
  readonly #reads = new PQueue({ concurrency: 8 });
  readonly #writes = new PQueue({ concurrency: 2 });
  readonly #noMoreReads = new AbortController();
  readonly #noMoreWrites = new AbortController();
  #client: Promise<RegistryClient> | undefined;

  constructor(options: ConnectionOptions) {
    this.name = options.address.name;
    this.#options = options;
    setMaxListeners(0, this.#noMoreReads.signal, this.#noMoreWrites.signal);
    if (options.offline) this.#noMoreReads.abort();
    if (options.offline || options.readOnly) this.#noMoreWrites.abort();
  }

  get takesWrites(): boolean {
    return !this.#noMoreWrites.signal.aborted;
  }

  /** Undefined if it fails. Only an abort of `caller` is thrown. */
  async read<T>(caller: AbortSignal, work: Work<T>): Promise<T | undefined> {
    try {
      return await this.#run(this.#reads, [caller, this.#noMoreReads.signal], work);
    } catch (error) {
      caller.throwIfAborted();
      if (this.#noMoreReads.signal.aborted) return undefined;
      if (kindOf(error) === "registry-damaged")
        this.warn("refusing a damaged entry of the shared cache", error);
      else this.#giveUp(error);
      return undefined;
    }
  }

  /** Goes on beside the builds; `written` waits for it. */
  write(work: Work<void>): void {
    const { signal } = this.#options;
    const guarded: Work<void> = (client, stop) =>
      work(client, stop).catch((error: unknown) => {
        if (stop.aborted) return;
        if (kindOf(error) === "registry-unreachable") return this.#giveUp(error);
        this.#noMoreWrites.abort();
        this.warn(
          "adding nothing more to the shared cache",
          error,
          "To only read it, give --shared-cache-read-only.",
        );
      });
    // All that is left to fail is the wait in the queue, by an abort.
    this.#run(this.#writes, [signal, this.#noMoreWrites.signal], guarded).catch(() => {});
  }

  written(): Promise<void> {
    return this.#writes.onIdle();
  }

  warn(consequence: string, error: unknown, advice?: string): void {
    const { message, hint } =
      error instanceof DebfarmError ? error.failures[0] : { message: String(error), hint: undefined };
    this.#options.notice([`${consequence}: ${message}.`, hint, advice].filter(Boolean).join(" "), "warning");
  }

  async close(): Promise<void> {
    this.#noMoreReads.abort();
    this.#noMoreWrites.abort();
    await Promise.all([this.#reads.onIdle(), this.#writes.onIdle()]);
    (await this.#client)?.close();
  }

  #run<T>(queue: PQueue, stops: AbortSignal[], work: Work<T>): Promise<T> {
    const signal = AbortSignal.any(stops);
    return inTurn(queue, { signal }, async () => {
      const { address, readOnly } = this.#options;
      this.#client ??= import("../../system/registry/client.js").then(
        ({ RegistryClient }) => new RegistryClient(address, { readOnly, retry: RETRY }),
      );
      return work(await this.#client, signal);
    });
  }

  #giveUp(error: unknown): void {
    this.#noMoreReads.abort();
    this.#noMoreWrites.abort();
    this.warn("going on without the shared cache", error);
  }
}

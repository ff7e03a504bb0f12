// Waiting that an AbortSignal can cut short.
import { setTimeout as sleep } from "node:timers/promises";
import type PQueue from "p-queue";

/** Waits for `work`, or throws the signal's reason as soon as it aborts. The work itself goes on. */
export function untilAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    else signal.addEventListener("abort", abort, { once: true });
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

/**
 * Runs `work` when the queue has room. An abort takes it out of the queue; once it has started it keeps
 * its place until it has cleaned up, which p-queue's own `signal` would not wait for.
 */
export async function inTurn<T>(
  queue: PQueue,
  { signal, priority }: { signal: AbortSignal; priority?: number },
  work: () => Promise<T>,
): Promise<T> {
  signal.throwIfAborted();
  const waiting = new AbortController();
  const leave = (): void => waiting.abort(signal.reason);
  signal.addEventListener("abort", leave);
  const start = (): Promise<T> => {
    signal.removeEventListener("abort", leave);
    return work();
  };
  return queue.add(start, { signal: waiting.signal, priority });
}

/** Sleeps. Unlike Node's own timer, it throws the signal's reason when it is aborted. */
export function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return untilAborted(sleep(ms, undefined, { signal }), signal);
}

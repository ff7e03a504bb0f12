import type PQueue from "p-queue";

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

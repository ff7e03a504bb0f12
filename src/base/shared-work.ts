import { untilAborted } from "./abort.js";
import type { Reporter } from "./reporter.js";

interface Task {
  result: Promise<unknown>;
  waiters: Set<Reporter>;
  controller: AbortController;
}

/** Does a piece of work once for everybody who asks. All of them hear its output; the last to leave stops it. */
export class SharedWork {
  readonly #tasks = new Map<string, Task>();
  readonly #running: Set<Promise<unknown>>;

  constructor(parent?: SharedWork) {
    this.#running = parent ? parent.#running : new Set();
  }

  /** A set with tasks of its own. `settled` waits for those too. */
  apart(): SharedWork {
    return new SharedWork(this);
  }

  async once<T>(key: string, reporter: Reporter, work: (reporter: Reporter) => Promise<T>): Promise<T> {
    reporter.signal.throwIfAborted();
    const task = this.#tasks.get(key) ?? this.#start(key, work);
    task.waiters.add(reporter);
    try {
      return (await untilAborted(task.result, reporter.signal)) as T;
    } finally {
      task.waiters.delete(reporter);
      if (task.waiters.size === 0 && this.#running.has(task.result)) {
        this.#forget(key, task);
        task.controller.abort(reporter.signal.reason);
      }
    }
  }

  /** Resolves when stopped work has cleaned up after itself. */
  async settled(): Promise<void> {
    while (this.#running.size > 0) await Promise.allSettled(this.#running);
  }

  #start(key: string, work: (reporter: Reporter) => Promise<unknown>): Task {
    const waiters = new Set<Reporter>();
    const controller = new AbortController();
    const everybody: Reporter = {
      signal: controller.signal,
      log: (output) => {
        for (const waiter of waiters) waiter.log(output);
      },
      progress: (progress) => {
        for (const waiter of waiters) waiter.progress(progress);
      },
    };
    // Deferred, so that the first waiter is listening before anything is said.
    const result = Promise.resolve(everybody).then(work);
    const task = { result, waiters, controller };
    this.#tasks.set(key, task);
    this.#running.add(result);
    result.then(
      () => this.#running.delete(result),
      () => {
        this.#running.delete(result);
        this.#forget(key, task);
      },
    );
    return task;
  }

  #forget(key: string, task: Task): void {
    if (this.#tasks.get(key) === task) this.#tasks.delete(key);
  }
}

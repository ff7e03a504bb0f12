import { setTimeout as sleep } from "node:timers/promises";
import PQueue from "p-queue";
import { inTurn } from "../../base/abort.js";
import type { Engines } from "../../system/engine/engines.js";
import type { EngineHandle } from "../../system/engine/handle.js";
import type { EngineFacts } from "../../system/engine/interface.js";
import type { Job } from "../build/job.js";

const USUAL_MEMORY_BYTES = 2 * 2 ** 30;
/** How long a build that is ready lets longer ones catch up before it takes their place. */
const HEAD_START_MS = 400;
/** A build that is getting ready, or waits for cores, has a lock, a folder, an open log and a megabyte of lists. */
const MOST_GETTING_READY = 48;

type Capacity = Pick<EngineFacts, "cpus" | "memoryBytes">;

interface Size {
  concurrency: number;
  /** What each of so many builds that run together gets as `parallel=`. */
  coresFor(builds: number): number;
}

export interface Ticket {
  /** Resolves when the build may start to get ready, or has been cancelled. */
  admit(signal: AbortSignal): Promise<void>;
  /** Lets the next build get ready. Taking cores and ending do so too. */
  makeRoom(): void;
  withBuildSlot<T>(signal: AbortSignal, work: (cores: number) => Promise<T>): Promise<T>;
  /** The build has ended, with or without running. */
  release(): void;
}

/**
 * Runs as many builds at once as `asked`, or else as the engine's cores and memory bear.
 * A function is asked for those only when a build wants cores.
 */
export function schedulerFor(
  engine: Capacity | (() => Promise<Capacity>),
  jobs: Job[],
  asked?: number,
): Scheduler {
  const largestLimit = jobs.reduce(
    (most, { target }) => Math.max(most, target.settings.limits.memoryBytes ?? 0),
    0,
  );
  const leastLimit = jobs.reduce(
    (least, { target }) => Math.min(least, target.settings.limits.memoryBytes ?? Infinity),
    Infinity,
  );
  return new Scheduler(async () => {
    const { cpus, memoryBytes } = typeof engine === "function" ? await engine() : engine;
    // Much of a package build uses one core or waits for the disk, so a small machine takes more than it has cores.
    const byCores = Math.max(cpus, Math.min(4, 2 * cpus));
    const byMemory = Math.floor(memoryBytes / (largestLimit || USUAL_MEMORY_BYTES));
    const concurrency = asked ?? Math.max(1, Math.min(byCores, byMemory));
    // A build cannot be given cores later, when others have ended. So it gets all that the memory bears from the start.
    const coresFor = (builds: number): number => {
      const room = Math.floor(Math.min(memoryBytes / builds, leastLimit) / USUAL_MEMORY_BYTES);
      return Math.min(cpus, Math.max(Math.ceil(cpus / builds), room));
    };
    return { concurrency, coresFor };
  });
}

/** Gives each engine a queue of its own, so that a slow or silent one holds up no other. */
export function schedulersByEngine(
  engines: Pick<Engines, "of">,
  jobs: Job[],
  asked?: number,
): (job: Job) => Scheduler {
  const jobsOn = new Map(jobs.map((job): [EngineHandle, Job[]] => [engines.of(job.target), []]));
  for (const job of jobs) jobsOn.get(engines.of(job.target))?.push(job);
  const schedulers = new Map(
    [...jobsOn].map(([engine, own]) => [engine, schedulerFor(() => engine.facts(), own, asked)]),
  );
  return ({ target }) => schedulers.get(engines.of(target)) as Scheduler;
}

/** One engine's queue. Lets the longest builds go first, and shares the cores among those that run. */
export class Scheduler {
  readonly #gettingReady = new PQueue({ concurrency: MOST_GETTING_READY });
  readonly #queue = new PQueue({ concurrency: 1 });
  readonly #size: () => Promise<Size>;
  #open = 0;
  /** Resolves when every earlier ticket has asked for cores or been released. */
  #earlier: Promise<unknown> = Promise.resolve();

  constructor(size: () => Promise<Size>) {
    this.#size = size;
  }

  /** Take a ticket once a build has all that it needs; of several, for the longest first. */
  ticket(expectedSeconds: number): Ticket {
    const earlier = this.#earlier;
    const [arrived, arrive] = latch();
    const [hasRoomMade, makeRoom] = latch();
    this.#earlier = Promise.all([earlier, arrived]);
    this.#open++;
    return {
      admit: (signal) =>
        new Promise((admitted) => {
          const stay = (): Promise<void> => {
            admitted();
            return hasRoomMade;
          };
          inTurn(this.#gettingReady, { signal, priority: expectedSeconds }, stay).catch(() => admitted());
        }),
      makeRoom,
      withBuildSlot: async (signal, work) => {
        const { concurrency, coresFor } = await this.#size();
        this.#queue.concurrency = concurrency;
        if (this.#open > concurrency) await Promise.race([earlier, sleep(HEAD_START_MS)]);
        const turn = inTurn(this.#queue, { signal, priority: expectedSeconds }, () => {
          makeRoom();
          return work(coresFor(Math.min(concurrency, this.#open)));
        });
        arrive();
        return turn;
      },
      release: () => {
        this.#open--;
        arrive();
        makeRoom();
      },
    };
  }
}

/** A promise, and the function that resolves it. */
function latch(): [Promise<void>, () => void] {
  let open = (): void => {};
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return [opened, open];
}

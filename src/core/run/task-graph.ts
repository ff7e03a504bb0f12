import type { EventBody } from "../../model/events.js";
import type { Job } from "../build/job.js";
import { type Finished, unbuiltResult } from "../build/result.js";
import { chainSeconds, dependentsOf } from "./chains.js";
import type { Ticket } from "./scheduler.js";

export interface ConductorOptions {
  scheduler: { ticket(expectedSeconds: number, job: Job): Ticket };
  signal: AbortSignal;
  failFast: boolean;
  emit(event: EventBody): void;
  /** By job id. A build that never ran counts as the longest. */
  expectedSeconds: Map<string, number | undefined>;
  build(job: Job, ticket: Ticket, signal: AbortSignal): Promise<Finished>;
}

/** Starts each of a run's builds once those that it needs have succeeded, and cancels and repeats them on request. */
export class Conductor {
  readonly #options: ConductorOptions;
  readonly #jobs: Map<string, Job>;
  readonly #dependents: Map<string, Job[]>;
  readonly #chainSeconds: Map<string, number>;
  /** How many of its needs have yet to succeed. */
  readonly #lacking: Map<string, number>;
  readonly #waiting = new Set<Job>();
  readonly #active = new Map<string, { controller: AbortController; done: Promise<void> }>();
  readonly #finished = new Map<string, Finished>();
  /** For a job that did not succeed, the failure or cancellation that is to blame: "hello failed". */
  readonly #causes = new Map<string, string>();
  #isOver = false;

  /** Each job comes after those that it needs. */
  constructor(jobs: Job[], options: ConductorOptions) {
    this.#options = options;
    this.#jobs = new Map(jobs.map((job) => [job.id, job]));
    this.#dependents = dependentsOf(jobs);
    this.#chainSeconds = chainSeconds(jobs, options.expectedSeconds);
    this.#lacking = new Map(jobs.map(({ id, needs }) => [id, needs.length]));
  }

  /** The results, in the order of the jobs. */
  async run(): Promise<Finished[]> {
    const { signal } = this.#options;
    const jobs = [...this.#jobs.values()];
    for (const job of jobs) this.#waiting.add(job);
    this.#startReady(jobs);
    const cancelAll = (): void => this.#cancelAll();
    if (signal.aborted) cancelAll();
    signal.addEventListener("abort", cancelAll);
    while (this.#active.size > 0) await Promise.all([...this.#active.values()].map(({ done }) => done));
    this.#isOver = true;
    signal.removeEventListener("abort", cancelAll);
    return jobs.map(({ id }) => this.#finished.get(id) as Finished);
  }

  cancel(id: string): void {
    const job = this.#jobs.get(id);
    if (job && this.#waiting.has(job)) this.#announce(this.#settle(job, cancelled(job)));
    else this.#active.get(id)?.controller.abort();
  }

  /** Also queues again what was skipped for want of it. */
  retry(id: string): void {
    const job = this.#jobs.get(id);
    if (!job || this.#isOver || this.#options.signal.aborted) return;
    if (!["failed", "cancelled"].includes(this.#finished.get(id)?.result.status ?? "")) return;
    const again = new Set([job]);
    for (const { id: each } of again) {
      this.#finished.delete(each);
      this.#causes.delete(each);
      for (const dependent of this.#dependents.get(each) ?? []) {
        if (this.#finished.get(dependent.id)?.result.status === "skipped") again.add(dependent);
      }
    }
    for (const each of again) {
      this.#waiting.add(each);
      this.#options.emit({ type: "build-queued", build: each.id });
    }
    // Some may also need another build that has not succeeded.
    const blocked = [...again].flatMap((each) => {
      const need = each.needs.find((other) => this.#causes.has(other));
      return need && this.#waiting.has(each) ? this.#settle(each, this.#skipped(each, need), need) : [];
    });
    this.#startReady([job]);
    this.#announce(blocked);
  }

  #cancelAll(): void {
    const waiting = [...this.#waiting];
    this.#waiting.clear();
    for (const { controller } of this.#active.values()) controller.abort();
    this.#announce(waiting.flatMap((job) => this.#settle(job, cancelled(job))));
  }

  #startReady(jobs: Job[]): void {
    const seconds = ({ id }: Job): number => this.#chainSeconds.get(id) ?? 0;
    const ready = jobs.filter((job) => this.#waiting.has(job) && this.#lacking.get(job.id) === 0);
    for (const job of ready.sort((a, b) => seconds(b) - seconds(a))) this.#start(job, seconds(job));
  }

  #start(job: Job, seconds: number): void {
    const { scheduler, build, failFast } = this.#options;
    this.#waiting.delete(job);
    const controller = new AbortController();
    const ticket = scheduler.ticket(seconds, job);
    const work: Promise<Finished> = job.skip
      ? Promise.resolve({ result: { ...unbuiltResult(job, "skipped"), reason: job.skip } })
      : build(job, ticket, controller.signal);
    const done = work.then((finished) => {
      this.#active.delete(job.id);
      const ended = this.#settle(job, finished);
      if (failFast && finished.result.status === "failed") this.#cancelAll();
      ticket.release();
      this.#announce(ended);
      this.#startReady(this.#dependents.get(job.id) ?? []);
    });
    this.#active.set(job.id, { controller, done });
  }

  /** Records a job's end, and skips all that waited for it in vain. Returns every job that has ended by it. */
  #settle(job: Job, finished: Finished, blockedBy?: string): [Job, Finished][] {
    const { status } = finished.result;
    const ended: [Job, Finished][] = [[job, finished]];
    this.#waiting.delete(job);
    if (status === "built" || status === "reused") {
      this.#finished.set(job.id, finished);
      for (const { id } of this.#dependents.get(job.id) ?? [])
        this.#lacking.set(id, (this.#lacking.get(id) ?? 0) - 1);
      return ended;
    }
    const cause =
      this.#causes.get(blockedBy ?? "") ?? `${job.id} ${status === "failed" ? "" : "was "}${status}`;
    for (const [{ id }, end] of ended) {
      this.#finished.set(id, end);
      this.#causes.set(id, cause);
      for (const dependent of this.#dependents.get(id) ?? []) {
        if (this.#waiting.delete(dependent)) ended.push([dependent, this.#skipped(dependent, id)]);
      }
    }
    return ended;
  }

  #skipped(job: Job, need: string): Finished {
    const status = this.#finished.get(need)?.result.status;
    const fate = status === "failed" ? "failed" : `was ${status}`;
    const because = status === "skipped" ? ` because ${this.#causes.get(need)}` : "";
    return {
      result: { ...unbuiltResult(job, "skipped"), reason: `it needs ${need}, which ${fate}${because}` },
    };
  }

  #announce(ended: [Job, Finished][]): void {
    for (const [{ id }, finished] of ended) {
      // A listener may have had it queued again already.
      if (this.#finished.get(id) === finished)
        this.#options.emit({ type: "build-finished", build: id, result: finished.result });
    }
  }
}

function cancelled(job: Job): Finished {
  return { result: unbuiltResult(job, "cancelled") };
}

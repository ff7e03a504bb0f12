import { setMaxListeners } from "node:events";
import type { EventBody } from "../../model/events.js";
import type { BuildResult } from "../../model/report.js";
import type { Job } from "../build/job.js";
import { type Finished, finished, hasSucceeded } from "../build/result.js";
import type { Scheduler, Ticket } from "./scheduler.js";

/** A task that never ran counts as the longest. */
const UNKNOWN_SECONDS = 1e7;

/** One piece of a job's work. A job's first task is its build, and each further one needs the one before. */
export interface Task {
  job: Job;
  needs: Task[];
  expectedSeconds?: number;
  run(ticket: Ticket, signal: AbortSignal): Promise<Finished>;
  /** For a further task that never started: revises the job's result. Without a reason it was cancelled. */
  unstarted?(before: BuildResult, reason?: string): BuildResult;
  /** For a further task: hears that the one before has succeeded, and which other jobs it still waits for. */
  onWaiting?(before: BuildResult, jobs: string[]): void;
}

export interface TaskGraphOptions {
  schedulerOf(job: Job): Pick<Scheduler, "ticket">;
  signal: AbortSignal;
  failFast: boolean;
  emit(event: EventBody): void;
}

interface Node {
  task: Task;
  dependents: Node[];
  /** How long it takes with the longest chain of tasks that wait for it. */
  chainSeconds: number;
  /** How many of its needs have yet to succeed. */
  lacking: number;
  end?: Finished & { hasRun?: boolean };
  /** For a task that did not succeed, the failure or cancellation that is to blame: "hello failed". */
  cause?: string;
}

/** Starts each of a run's tasks once those that it needs have succeeded, and cancels and repeats jobs on request. */
export class TaskGraph {
  readonly #options: TaskGraphOptions;
  readonly #nodes = new Map<Task, Node>();
  readonly #byJob = new Map<string, Node[]>();
  readonly #waiting = new Set<Node>();
  readonly #active = new Map<Node, { controller: AbortController; done: Promise<void> }>();
  /** The results of the jobs that have been announced as finished. */
  readonly #finished = new Map<string, Finished>();
  #isOver = false;

  /** Each task comes after those that it needs. */
  constructor(tasks: Task[], options: TaskGraphOptions) {
    this.#options = options;
    for (const task of tasks) {
      const node: Node = { task, dependents: [], chainSeconds: 0, lacking: task.needs.length };
      this.#nodes.set(task, node);
      this.#byJob.set(task.job.id, [...this.#nodesOf(task.job.id), node]);
      for (const need of this.#needsOf(node)) need.dependents.push(node);
    }
    for (const node of [...this.#nodes.values()].reverse()) {
      const behind = node.dependents.reduce((most, { chainSeconds }) => Math.max(most, chainSeconds), 0);
      node.chainSeconds = (node.task.expectedSeconds ?? UNKNOWN_SECONDS) + behind;
    }
  }

  /** The results, in the order of the jobs. */
  async run(): Promise<Finished[]> {
    const { signal } = this.#options;
    for (const node of this.#nodes.values()) this.#waiting.add(node);
    this.#startReady([...this.#waiting]);
    const cancelAll = (): void => this.#cancelAll();
    if (signal.aborted) cancelAll();
    signal.addEventListener("abort", cancelAll);
    while (this.#active.size > 0) await Promise.all([...this.#active.values()].map(({ done }) => done));
    this.#isOver = true;
    signal.removeEventListener("abort", cancelAll);
    return [...this.#byJob.keys()].map((id) => this.#finished.get(id) as Finished);
  }

  cancel(id: string): void {
    const node = this.#nodesOf(id).find(({ end }) => !end);
    if (node && this.#waiting.has(node)) this.#announce(this.#settle(node, cancelled(node)));
    else if (node) this.#active.get(node)?.controller.abort();
  }

  /** Repeats a job's tasks that failed or were cancelled, and queues again what was skipped for want of them. */
  retry(id: string): void {
    if (this.#isOver || this.#options.signal.aborted) return;
    const own = this.#nodesOf(id).filter(({ end }) =>
      ["failed", "cancelled"].includes(end?.result.status ?? ""),
    );
    const again = new Set(own);
    for (const node of again) {
      node.end = node.cause = undefined;
      this.#waiting.add(node);
      for (const dependent of node.dependents)
        if (dependent.end?.result.status === "skipped") again.add(dependent);
    }
    for (const { task } of again)
      if (this.#finished.delete(task.job.id))
        this.#options.emit({ type: "build-queued", build: task.job.id });
    // Some of them may also need another task that has not succeeded.
    const blocked = [...again].flatMap((node) => {
      const need = this.#needsOf(node).find(({ cause }) => cause);
      return need && this.#waiting.has(node) ? this.#settle(node, skipped(node, need), need.cause) : [];
    });
    this.#startReady(own);
    this.#announce(blocked);
  }

  #nodesOf(id: string): Node[] {
    return this.#byJob.get(id) ?? [];
  }

  #needsOf({ task }: Node): Node[] {
    return task.needs.map((need) => this.#nodes.get(need) as Node);
  }

  #cancelAll(): void {
    const waiting = [...this.#waiting];
    this.#waiting.clear();
    for (const { controller } of this.#active.values()) controller.abort();
    this.#announce(waiting.flatMap((node) => this.#settle(node, cancelled(node))));
  }

  #startReady(nodes: Node[]): void {
    const ready = nodes.filter((node) => this.#waiting.has(node) && node.lacking === 0);
    for (const node of ready.sort((a, b) => b.chainSeconds - a.chainSeconds)) this.#start(node);
  }

  #start(node: Node): void {
    const { schedulerOf, failFast } = this.#options;
    const { job } = node.task;
    this.#waiting.delete(node);
    const controller = new AbortController();
    setMaxListeners(0, controller.signal);
    const ticket = schedulerOf(job).ticket(node.chainSeconds);
    const work = job.skip
      ? Promise.resolve(finished(job, { status: "skipped", reason: job.skip }))
      : node.task.run(ticket, controller.signal);
    const done = work.then((end) => {
      this.#active.delete(node);
      const ended = this.#settle(node, { ...end, hasRun: true });
      if (failFast && end.result.status === "failed") this.#cancelAll();
      ticket.release();
      this.#announce(ended);
      this.#startReady(node.dependents);
    });
    this.#active.set(node, { controller, done });
  }

  /** Records a task's end, and skips all that waited for it in vain. Returns every task that has ended by it. */
  #settle(node: Node, end: NonNullable<Node["end"]>, cause?: string): Node[] {
    const ended = [node];
    node.end = end;
    this.#waiting.delete(node);
    if (hasSucceeded(end.result)) {
      for (const dependent of node.dependents) dependent.lacking--;
      return ended;
    }
    for (const each of ended) {
      each.cause = cause ?? `${node.task.job.id} ${fateOf(node)}`;
      for (const dependent of each.dependents.filter((other) => this.#waiting.delete(other))) {
        dependent.end = skipped(dependent, each);
        ended.push(dependent);
      }
    }
    return ended;
  }

  /** Tells of each job whose tasks have now all ended. */
  #announce(ended: Node[]): void {
    for (const { task, end } of ended) {
      const { id } = task.job;
      // A listener may have had the task queued again already.
      if (!end || this.#finished.has(id)) continue;
      const nodes = this.#nodesOf(id);
      const next = nodes.find((node) => !node.end);
      if (next) {
        const waitsFor = this.#needsOf(next).flatMap((need) => (need.end ? [] : need.task.job.id));
        if (waitsFor.length > 0 && hasSucceeded(end.result)) next.task.onWaiting?.(end.result, waitsFor);
        continue;
      }
      const outcome = outcomeOf(nodes);
      this.#finished.set(id, outcome);
      this.#options.emit({ type: "build-finished", build: id, result: outcome.result });
    }
  }
}

/** A job's result is that of its last task, or of the first that did not succeed. */
function outcomeOf([first, ...further]: Node[]): Finished {
  let outcome = first?.end as Finished;
  for (const { task, end } of further) {
    if (!end || !hasSucceeded(outcome.result)) break;
    outcome = end.hasRun
      ? end
      : { result: task.unstarted?.(outcome.result, end.result.reason) ?? end.result };
  }
  return outcome;
}

function fateOf({ end }: Node): string {
  return end?.result.status === "failed" ? "failed" : `was ${end?.result.status}`;
}

function skipped({ task }: Node, need: Node): Finished {
  const because = need.end?.result.status === "skipped" ? ` because ${need.cause}` : "";
  const reason = `it needs ${need.task.job.id}, which ${fateOf(need)}${because}`;
  return finished(task.job, { status: "skipped", reason });
}

function cancelled({ task }: Node): Finished {
  return finished(task.job, { status: "cancelled" });
}

// A run's jobs, as the tasks of its graph.

import type { EventBody } from "../../model/events.js";
import type { BuildResult } from "../../model/report.js";
import { type Made, withAllNeeds, withBuiltDebs } from "../build/built-debs.js";
import type { BuildSlot } from "../build/executor.js";
import type { Job } from "../build/job.js";
import { type Finished, finished } from "../build/result.js";
import type { FollowUp } from "./follow-up.js";
import type { Ticket } from "./scheduler.js";
import type { Task } from "./task-graph.js";

const FOLLOW_UP_SECONDS = 1;

export interface TaskOptions {
  build(job: Job, slot: BuildSlot, signal: AbortSignal, isNeeded: boolean): Promise<Finished>;
  followUp?: FollowUp;
  /** By job id, how long its build took last time. */
  expectedSeconds: Map<string, number | undefined>;
  out: string;
  emit(event: EventBody): void;
}

/** Each task comes after those that it needs, and is handed their packages. */
export function tasksFor(jobs: Job[], { build, followUp, expectedSeconds, out, emit }: TaskOptions): Task[] {
  const needed = new Set(jobs.flatMap(({ needs }) => needs));
  const made = new Map<string, Made & { result: BuildResult }>();
  const builds = new Map<string, Task>();
  const buildsOf = (ids: string[]): Task[] => ids.map((id) => builds.get(id) as Task);
  const resultsOf = (ids: string[]): BuildResult[] => ids.flatMap((id) => made.get(id)?.result ?? []);

  for (const job of jobs) {
    builds.set(job.id, {
      job,
      needs: buildsOf(job.needs),
      expectedSeconds: expectedSeconds.get(job.id),
      async run(ticket, signal): Promise<Finished> {
        const slot = await slotOf(ticket, signal);
        if (signal.aborted) return finished(job, { status: "cancelled" });
        const end = await build(withBuiltDebs(job, made), slot, signal, needed.has(job.id));
        made.set(job.id, { job, debs: end.debs ?? [], result: end.result });
        return end;
      },
    });
  }
  const followUps = jobs.flatMap((job): Task[] => {
    if (!followUp || !job.followUpNeeds) return [];
    const needs = [job.id, ...job.followUpNeeds];
    return [
      {
        job,
        needs: buildsOf(needs),
        expectedSeconds: FOLLOW_UP_SECONDS,
        async run(ticket, signal): Promise<Finished> {
          const [built] = resultsOf([job.id]) as [BuildResult];
          const others = resultsOf(withAllNeeds(needs, made).filter((id) => id !== job.id));
          return followUp.run({ job, built, others, out, slot: await slotOf(ticket, signal), signal, emit });
        },
        unstarted: (built, reason) => followUp.unstarted(job, built, reason),
        onWaiting({ status }, waitsFor): void {
          if (status === "built")
            emit({ type: "phase", build: job.id, phase: followUp.phase, waiting: true, waitsFor });
        },
      },
    ];
  });
  return [...builds.values(), ...followUps];
}

async function slotOf(ticket: Ticket, signal: AbortSignal): Promise<BuildSlot> {
  await ticket.admit(signal);
  return { makeRoom: ticket.makeRoom, withBuildSlot: (work) => ticket.withBuildSlot(signal, work) };
}

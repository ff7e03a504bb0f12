import { servicesFor } from "../../system/engine/engines.js";
import type { Machine } from "../../system/engine/handle.js";
import type { Services } from "../../system/workspace.js";
import type { Job } from "../build/job.js";
import { type Scheduler, schedulerFor } from "./scheduler.js";
import type { ConductorOptions } from "./task-graph.js";

/** Gives each engine a queue of its own, so that a slow or silent one holds up no other. */
export function schedulerByEngine(
  services: Services,
  jobs: Job[],
  asked?: number,
): ConductorOptions["scheduler"] {
  const machineOf = ({ target }: Job): Machine => servicesFor(services, target).machine;
  const jobsOn = new Map(jobs.map((job): [Machine, Job[]] => [machineOf(job), []]));
  for (const job of jobs) jobsOn.get(machineOf(job))?.push(job);
  const schedulers = new Map(
    [...jobsOn].map(([machine, own]) => [machine, schedulerFor(() => machine.facts(), own, asked)]),
  );
  return { ticket: (seconds, job) => (schedulers.get(machineOf(job)) as Scheduler).ticket(seconds) };
}

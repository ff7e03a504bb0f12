import { setMaxListeners } from "node:events";
import { checkoutsOf } from "../../features/provenance/checkouts.js";
import { servicesFor } from "../../system/engine/engines.js";
import type { OutputFolder } from "../../system/output/output.js";
import type { Services } from "../../system/workspace.js";
import { runBuild } from "../build/build.js";
import type { Job } from "../build/job.js";
import { Tracker } from "../build/progress.js";
import { unbuiltResult } from "../build/result.js";
import { type Made, withBuiltDebs } from "./built-debs.js";
import type { EventHub } from "./event-hub.js";
import type { Purpose } from "./purpose.js";
import type { ConductorOptions } from "./task-graph.js";

interface BuilderOptions {
  output: OutputFolder;
  events: EventHub;
  rebuild: boolean;
  purpose?: Purpose;
}

/** Runs real builds for the conductor, and hands the packages of each to those that need them. */
export function builderFor(
  services: Services,
  jobs: Job[],
  { output, events, rebuild, purpose }: BuilderOptions,
): ConductorOptions["build"] {
  const needed = new Set(jobs.flatMap(({ needs }) => needs));
  const made = new Map<string, Made>();
  const build = purpose ? purpose.build.bind(purpose) : runBuild;
  // Asked now, as the user may commit more while the builds run.
  if (!purpose) for (const job of jobs) void checkoutsOf(services, job);
  return async (job, ticket, signal) => {
    setMaxListeners(0, signal);
    await ticket.admit(signal);
    if (signal.aborted) return { result: unbuiltResult(job, "cancelled") };
    return build({
      services: servicesFor(services, job.target),
      job: withBuiltDebs(job, made),
      tracker: new Tracker(job, services.cache, signal, events.emit),
      output,
      rebuild,
      makeRoom: ticket.makeRoom,
      withCores: (work) => ticket.withCores(signal, work),
      handOn: needed.has(job.id) ? (debs) => made.set(job.id, { job, debs }) : undefined,
    });
  };
}

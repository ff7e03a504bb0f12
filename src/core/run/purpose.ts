import type { Report } from "../../model/events.js";
import type { Services } from "../../system/workspace.js";
import type { BuildContext } from "../build/build.js";
import type { Job } from "../build/job.js";
import type { Finished } from "../build/result.js";
import type { EventHub } from "./event-hub.js";

/** Gives a run another body than building and delivering, with the same order, scheduling and events. */
export interface Purpose {
  /** Revises the jobs, before the output folder is opened; may refuse the run. */
  revise(services: Services, jobs: Job[], notice: EventHub["notice"]): Promise<Job[]>;
  /** In place of `runBuild`. */
  build(context: BuildContext): Promise<Finished>;
  /** In place of the output folder's `writeReport`. */
  writeReport(report: Report): Promise<void>;
}

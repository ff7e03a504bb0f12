import { resolve } from "node:path";
import { setImmediate } from "node:timers/promises";
import type { BuildSummary, Run } from "../../model/events.js";
import type { Matrix } from "../../model/matrix.js";
import type { RunOptions } from "../../model/options.js";
import { lastDuration, liveLogPath } from "../../system/cache/history.js";
import type { Destination } from "../build/destination.js";
import type { Job } from "../build/job.js";
import type { Pipeline } from "../build/pipeline.js";
import { BuildProgress } from "../build/progress.js";
import type { Finished } from "../build/result.js";
import { type Notify, type Session, withSession } from "../session.js";
import { EventHub } from "./event-hub.js";
import { finishRun } from "./finish.js";
import type { FollowUp } from "./follow-up.js";
import { schedulersByEngine } from "./scheduler.js";
import { TaskGraph } from "./task-graph.js";
import { tasksFor } from "./tasks.js";

/** What a run does: its jobs, and the parts that take them from start to end. */
export interface RunSetup {
  jobs: Job[];
  pipeline: Pipeline;
  destination: Destination;
  followUp?: FollowUp;
}

/** Lends the run's setup to `perform`. It may refuse the run by rejecting. */
export type RunOpener = (
  context: { session: Session; out: string; notice: Notify },
  perform: (setup: RunSetup) => Run["done"],
) => Run["done"];

/** Resolves once the run is ready to start, or rejects with what kept it from that. */
export function startRun(matrix: Matrix, options: RunOptions, open: RunOpener): Promise<Run> {
  const controller = new AbortController();
  const signal = AbortSignal.any([controller.signal, ...(options.signal ? [options.signal] : [])]);
  const events = new EventHub();
  const { notice, subscribe } = events;
  const out = resolve(options.out ?? matrix.out);

  return new Promise((started, refused) => {
    const perform = async (session: Session, setup: RunSetup): Run["done"] => {
      for (const warning of new Set(setup.jobs.flatMap(({ source }) => source.warnings)))
        notice(warning, "warning");
      const builds = await Promise.all(setup.jobs.map((job) => summaryOf(session.workspace.cache, job)));
      const graph = graphOf(session, setup, { ...options, out }, builds, events);
      const abort = (): void => controller.abort();
      started({ done, subscribe, abort, cancel: (id) => graph.cancel(id), retry: (id) => graph.retry(id) });
      // The caller subscribes in the meantime.
      await setImmediate();
      events.announce({ type: "run-started", builds, out });
      return finishRun(session, await graph.run(), setup.destination, notice);
    };
    const done: Run["done"] = withSession({ ...options, signal, notice }, (session) =>
      open({ session, out, notice }, (setup) => perform(session, setup)),
    ).then((end) => {
      events.emit({ type: "run-finished", ...end });
      return end;
    });
    done.catch(refused);
  });
}

async function summaryOf(cache: string, { id, name, version }: Job): Promise<BuildSummary> {
  const expectedSeconds = await lastDuration(cache, name);
  return {
    id,
    target: name.target,
    package: name.package,
    version,
    liveLog: liveLogPath(cache, name),
    expectedSeconds,
  };
}

function graphOf(
  { workspace, engines, policy, signal }: Session,
  { jobs, pipeline, destination, followUp }: RunSetup,
  { jobs: atOnce, failFast = false, out }: RunOptions & { out: string },
  builds: BuildSummary[],
  { emit }: EventHub,
): TaskGraph {
  const tasks = tasksFor(jobs, {
    build(job, slot, stop, isNeeded): Promise<Finished> {
      const progress = new BuildProgress(job, workspace.cache, stop, emit);
      return pipeline.run({ job, progress, slot, destination, isNeeded }, policy);
    },
    followUp,
    expectedSeconds: new Map(builds.map(({ id, expectedSeconds }) => [id, expectedSeconds])),
    out,
    emit,
  });
  return new TaskGraph(tasks, {
    schedulerOf: schedulersByEngine(engines, jobs, atOnce),
    signal,
    failFast,
    emit,
  });
}

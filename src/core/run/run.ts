import { setMaxListeners } from "node:events";
import { resolve } from "node:path";
import { setImmediate } from "node:timers/promises";
import type { BuildSummary, Run } from "../../model/events.js";
import type { Matrix } from "../../model/matrix.js";
import type { RunOptions } from "../../model/plan.js";
import { lastDuration, liveLogPath } from "../../system/cache/history.js";
import { openOutput } from "../../system/output/output.js";
import type { Services } from "../../system/workspace.js";
import { listJobs } from "../plan/jobs.js";
import { withServices } from "../session.js";
import { builderFor } from "./builder.js";
import { EventHub } from "./event-hub.js";
import { conclude } from "./finish.js";
import type { Purpose } from "./purpose.js";
import { schedulerByEngine } from "./schedulers.js";
import { Conductor, type ConductorOptions } from "./task-graph.js";

type Controls = Pick<Conductor, "cancel" | "retry">;

/** Starts building. It rejects, before any container starts, when the input is bad or there is no engine. */
export function run(matrix: Matrix, options: RunOptions = {}): Promise<Run> {
  return startRun(matrix, options);
}

export function startRun(matrix: Matrix, options: RunOptions, purpose?: Purpose): Promise<Run> {
  const controller = new AbortController();
  const signal = AbortSignal.any([controller.signal, ...(options.signal ? [options.signal] : [])]);
  setMaxListeners(0, signal);
  const events = new EventHub();

  return new Promise((started, refused) => {
    const onReady = (conductor: Controls): void =>
      started({
        done,
        subscribe: events.subscribe,
        abort: () => controller.abort(),
        cancel: (build) => conductor.cancel(build),
        retry: (build) => conductor.retry(build),
      });
    // A run with another purpose, such as verifying, must owe nothing to a shared cache.
    const sharing = purpose ? undefined : { matrix, mayWrite: true };
    const done: Run["done"] = withServices(
      { ...options, signal, notice: events.notice, sharing },
      (services) => conduct(services, matrix, { ...options, signal }, { events, onReady, purpose }),
    ).then((end) => {
      events.emit({ type: "run-finished", ...end });
      return end;
    });
    done.catch(refused);
  });
}

async function conduct(
  services: Services,
  matrix: Matrix,
  options: RunOptions & { signal: AbortSignal },
  { events, onReady, purpose }: { events: EventHub; onReady(conductor: Controls): void; purpose?: Purpose },
): Run["done"] {
  const { signal, rebuild = false, failFast = false } = options;
  const out = resolve(options.out ?? matrix.out);
  const listed = await listJobs(services, matrix, { ...options, out, ...(purpose && { checks: false }) });
  const jobs = (await purpose?.revise(services, listed, events.notice)) ?? listed;
  for (const warning of new Set(jobs.flatMap(({ source }) => source.warnings)))
    events.notice(warning, "warning");
  const output = await openOutput(out, services.cache);
  const builds = await Promise.all(
    jobs.map(
      async ({ id, name, version }): Promise<BuildSummary> => ({
        id,
        target: name.target,
        package: name.package,
        version,
        liveLog: liveLogPath(services.cache, name),
        expectedSeconds: await lastDuration(services.cache, name),
      }),
    ),
  );
  const conducting: ConductorOptions = {
    scheduler: schedulerByEngine(services, jobs, options.jobs),
    signal,
    failFast,
    emit: events.emit,
    expectedSeconds: new Map(builds.map(({ id, expectedSeconds }) => [id, expectedSeconds])),
    build: builderFor(services, jobs, { output, events, rebuild, purpose }),
  };
  const checking =
    jobs.some(({ checkNeeds }) => checkNeeds) && (await import("../../features/checks/conductor.js"));
  const conductor = checking
    ? new checking.CheckingConductor(jobs, conducting, { services, output, out, rebuild })
    : new Conductor(jobs, conducting);

  onReady(conductor);
  // The caller subscribes in the meantime.
  await setImmediate();
  events.announce({ type: "run-started", builds, out });
  return conclude(services, await conductor.run(), { output: purpose ?? output, events, signal });
}

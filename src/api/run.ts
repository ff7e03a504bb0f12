import { listJobs } from "../core/plan/jobs.js";
import { eventsTo } from "../core/run/event-hub.js";
import { startRun } from "../core/run/run.js";
import type { Run } from "../model/events.js";
import type { Matrix } from "../model/matrix.js";
import type { RunOptions } from "../model/options.js";
import { destinationIn, followUpFor, resolversFor, withPipeline } from "./features.js";

/** Starts building. It rejects, before any build starts, when the input is bad, `prepare` fails or there is no engine. */
export function run(matrix: Matrix, options: RunOptions = {}): Promise<Run> {
  return startRun(matrix, options, ({ session, out, notice }, perform) =>
    withPipeline(session, matrix, { ...options, notice, mayShare: true }, async (pipeline) => {
      const followUp = await followUpFor(session, pipeline, matrix, options);
      const resolvers = await resolversFor(matrix, options);
      const prepare = { pipeline, emit: eventsTo(options.onPrepare).emit };
      const listed = await listJobs(session, matrix, { ...options, out, resolvers, followUp, prepare });
      const trees = options.incremental ? await import("../features/incremental/incremental.js") : undefined;
      const jobs = trees ? listed.map(trees.incrementalJob) : listed;
      const output = await destinationIn(out, session.workspace.cache, pipeline, jobs);
      return perform({ jobs, pipeline, destination: trees?.markingResults(output) ?? output, followUp });
    }),
  );
}

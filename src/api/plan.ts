import { listJobs } from "../core/plan/jobs.js";
import { type Forecast, planJobs } from "../core/plan/plan-jobs.js";
import { withSession } from "../core/session.js";
import type { Matrix } from "../model/matrix.js";
import type { PlanOptions } from "../model/options.js";
import type { Plan } from "../model/report.js";
import { followUpFor, resolversFor, withPipeline } from "./features.js";

/** Says which builds would run and why. It may read the archives' indexes, but makes no image. */
export function plan(matrix: Matrix, options: PlanOptions = {}): Promise<Plan> {
  return withSession(options, (session) =>
    withPipeline(session, matrix, options, async (pipeline): Promise<Plan> => {
      const followUp = await followUpFor(session, pipeline, matrix, options);
      const resolvers = await resolversFor(matrix, options);
      const jobs = await listJobs(session, matrix, {
        ...options,
        resolvers,
        followUp,
        prepare: { mode: "never", pipeline },
      });
      const { forecasts } = await planJobs(session, pipeline, jobs, options);
      const builds = jobs.map(({ name, version, source, notes, target: { settings } }, index) => ({
        target: name.target,
        package: name.package,
        version: source.isUnprepared ? "" : version,
        ...(forecasts[index] as Forecast),
        ...(settings.engine && { engine: settings.engine }),
        ...(notes.length > 0 && { notes }),
      }));
      return { schema: 1, builds };
    }),
  );
}

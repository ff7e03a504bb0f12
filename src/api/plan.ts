import { setMaxListeners } from "node:events";
import { listJobs } from "../core/plan/jobs.js";
import { type Forecast, foresee } from "../core/plan/plan-jobs.js";
import { withServices } from "../core/session.js";
import type { Matrix } from "../model/matrix.js";
import type { Plan, PlanOptions } from "../model/plan.js";

/** Says which builds would run and why. It may read the archives' indexes, but makes no image. */
export function plan(matrix: Matrix, options: PlanOptions = {}): Promise<Plan> {
  const signal = AbortSignal.any(options.signal ? [options.signal] : []);
  setMaxListeners(0, signal);
  return withServices({ ...options, signal, sharing: { matrix, mayWrite: false } }, async (services) => {
    const jobs = await listJobs(services, matrix, { ...options, signal });
    const { forecasts } = await foresee(services, jobs, { ...options, signal, lookOnly: true });
    const builds = jobs.map(({ name, version, notes, target: { settings } }, index) => ({
      target: name.target,
      package: name.package,
      version,
      ...(forecasts[index] as Forecast),
      ...(settings.engine && { engine: settings.engine }),
      ...(notes.length > 0 && { notes }),
    }));
    return { schema: 1, builds };
  });
}

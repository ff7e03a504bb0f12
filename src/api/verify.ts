import { resolve } from "node:path";
import { listJobs } from "../core/plan/jobs.js";
import { eventsTo } from "../core/run/event-hub.js";
import { startRun } from "../core/run/run.js";
import { deliveredSubjects, othersSubjects } from "../features/verify/subjects.js";
import { allBut, verificationOf } from "../features/verify/verify.js";
import type { Run } from "../model/events.js";
import type { Matrix } from "../model/matrix.js";
import type { RunOptions, VerifyOptions } from "../model/options.js";
import { resolversFor } from "./features.js";
import { outputStatus } from "./status.js";

/** Starts building again, from scratch and in other circumstances, and comparing. It rejects as `run` does. */
export async function verify(matrix: Matrix, options: VerifyOptions = {}): Promise<Run> {
  const { against, same = [], foreign } = options;
  const wanted = allBut(same);
  const out = resolve(options.out ?? matrix.out);
  const subjects =
    against === undefined
      ? deliveredSubjects(await outputStatus(matrix, { ...options, out }))
      : await othersSubjects(matrix, out, { ...options, against });

  // A rebuild takes nothing from a shared cache, and runs on the engine, where its container can be varied.
  return startRun(matrix, options, async ({ session, notice }, perform) => {
    const resolvers = await resolversFor(matrix, { locked: options.locked ?? subjects.locked });
    const jobs = await listJobs(session, matrix, {
      ...options,
      out,
      resolvers,
      prepare: { emit: eventsTo(options.onPrepare).emit },
    });
    for (const warning of subjects.warnings) notice(warning, "warning");
    if ((options as RunOptions).swarm !== undefined)
      notice("verify builds on the engine, not on the Swarm, whose jobs it cannot vary", "warning");
    return perform(await verificationOf(session, jobs, { subjects, wanted, out, foreign }));
  });
}

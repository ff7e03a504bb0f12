import { phaseReporters } from "../core/build/progress.js";
import { findJob } from "../core/plan/jobs.js";
import { eventsTo } from "../core/run/event-hub.js";
import { openShell } from "../core/run/shell.js";
import { withSession } from "../core/session.js";
import { selectOneTarget } from "../inputs/matrix/select.js";
import type { Matrix } from "../model/matrix.js";
import type { ShellOptions } from "../model/options.js";
import { resolversFor, withPipeline } from "./features.js";

/** Runs a command as the build user in a target's environment, and returns its exit code. */
export async function shell(matrix: Matrix, selector: string, options: ShellOptions): Promise<number> {
  const target = selectOneTarget(matrix, selector);
  const { emit, notice } = eventsTo(options.onEvent);
  return withSession({ ...options, notice }, (session) =>
    withPipeline(session, matrix, { notice }, async (pipeline) => {
      const resolvers = await resolversFor(matrix, options);
      const found = await findJob(session, matrix, target, {
        ...options,
        resolvers,
        prepare: { pipeline, emit },
      });
      const reporter = phaseReporters(target.id, session.signal, emit);
      return openShell(session, pipeline, { ...found, out: matrix.out }, { ...options, reporter, notice });
    }),
  );
}

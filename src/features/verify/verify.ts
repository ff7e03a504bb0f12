import { join, resolve } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import type { Job } from "../../core/build/job.js";
import type { Purpose } from "../../core/run/purpose.js";
import { startRun } from "../../core/run/run.js";
import { quote } from "../../inputs/matrix/problems.js";
import type { Run } from "../../model/events.js";
import type { Matrix } from "../../model/matrix.js";
import { ASPECTS, type Aspect, type VerifyOptions } from "../../model/verification.js";
import { writeAtomically } from "../../system/cache/atomic-write.js";
import { verifyBuild } from "./rebuild.js";
import { deliveredSubjects, othersSubjects, type Subject } from "./subjects.js";

const REPORT = "verify.json";

/** Starts building again, from scratch and in other circumstances, and comparing. It rejects as `run` does. */
export async function verify(matrix: Matrix, options: VerifyOptions = {}): Promise<Run> {
  const { against, same = [], ...rest } = options;
  const varied = allBut(same);
  const out = resolve(options.out ?? matrix.out);
  const subjects = await (against === undefined
    ? deliveredSubjects(matrix, out, options)
    : othersSubjects(matrix, out, { ...options, against }));
  const byJob = new Map<string, Subject>();

  const purpose: Purpose = {
    async revise(_services, jobs, notice) {
      for (const warning of subjects.warnings) notice(warning, "warning");
      const needed = new Set(jobs.flatMap(({ needs }) => needs));
      return jobs.map((job): Job => {
        const subject = subjects.of(job, needed.has(job.id));
        byJob.set(job.id, subject);
        return {
          ...job,
          // As another project, it leaves the build's own log and failed tree alone.
          name: { ...job.name, project: join(job.name.project, REPORT) },
          foreign: options.foreign ?? subject.foreign ?? job.foreign,
          skip: job.skip ?? subject.skip,
        };
      });
    },
    build: (context) => verifyBuild(context, byJob.get(context.job.id) as Subject, varied),
    writeReport: (report) => writeAtomically(join(out, REPORT), `${JSON.stringify(report, null, 2)}\n`),
  };
  return startRun(
    matrix,
    { ...rest, out, locked: options.locked ?? subjects.locked, checks: false },
    purpose,
  );
}

function allBut(same: Aspect[]): Aspect[] {
  const unknown = same.find((aspect) => !ASPECTS.includes(aspect));
  if (unknown === undefined) return ASPECTS.filter((aspect) => !same.includes(aspect));
  throw new DebfarmError("input", {
    kind: "bad-aspect",
    message: `--same names ${quote(unknown)}, which verify does not vary`,
    hint: `Choose from ${ASPECTS.join(", ")}.`,
  });
}

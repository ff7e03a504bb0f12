import { join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import type { Job } from "../../core/build/job.js";
import { Pipeline } from "../../core/build/pipeline.js";
import type { RunSetup } from "../../core/run/run.js";
import type { Session } from "../../core/session.js";
import { quote } from "../../inputs/matrix/problems.js";
import type { Foreign } from "../../model/matrix.js";
import { ASPECTS, type Aspect } from "../../model/verification.js";
import { openOutput } from "../../system/output/output.js";
import { NO_RESULTS, Verifier } from "./rebuild.js";
import type { Subject, Subjects } from "./subjects.js";

const REPORT = "verify.json";

/** Sets up a run that builds these jobs again and compares. */
export async function verificationOf(
  session: Session,
  listed: Job[],
  options: { subjects: Subjects; wanted: Aspect[]; out: string; foreign?: Foreign },
): Promise<RunSetup> {
  const { subjects, wanted, out, foreign } = options;
  const needed = new Set(listed.flatMap(({ needs }) => needs));
  const byJob = new Map(listed.map((job) => [job.id, subjects.of(job, needed.has(job.id))]));
  const jobs = listed.map((job): Job => {
    const subject = byJob.get(job.id) as Subject;
    return {
      ...job,
      // Under the name of another project, it leaves the build's own log and failed tree alone.
      name: { ...job.name, project: join(job.name.project, REPORT) },
      foreign: foreign ?? subject.foreign ?? job.foreign,
      skip: job.skip ?? subject.skip,
      refusal: subject.refusal,
      warnings: subject.warnings,
    };
  });
  const output = await openOutput(out, session.workspace.cache);
  const { engines } = session;
  const verifier = new Verifier({ subjects: byJob, wanted, engines, output, report: join(out, REPORT) });
  const pipeline = new Pipeline(session, { results: NO_RESULTS, executor: verifier });
  return { jobs, pipeline, destination: verifier };
}

/** The aspects to vary. */
export function allBut(same: Aspect[]): Aspect[] {
  const unknown = same.find((aspect) => !ASPECTS.includes(aspect));
  if (unknown === undefined) return ASPECTS.filter((aspect) => !same.includes(aspect));
  throw new DebfarmError("input", {
    kind: "bad-aspect",
    message: `--same names ${quote(unknown)}, which verify does not vary`,
    hint: `Choose from ${ASPECTS.join(", ")}.`,
  });
}

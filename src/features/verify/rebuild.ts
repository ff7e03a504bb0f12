// The pipeline's parts for `verify`. It stores nothing, and adds to the output folder only what explains a failure.

import { DebfarmError } from "../../base/failure.js";
import { type CheckedFile, describeFile } from "../../base/hash.js";
import { type Destination, type Ending, logName, type Outcome } from "../../core/build/destination.js";
import {
  type BuildContainer,
  type ContainerRequest,
  ENGINE_EXECUTOR,
  type Executor,
} from "../../core/build/executor.js";
import { failedTreeTag } from "../../core/build/failed-tree.js";
import type { Job } from "../../core/build/job.js";
import type { BuildProgress } from "../../core/build/progress.js";
import { failed } from "../../core/build/result.js";
import type { ResultStore } from "../../core/build/result-store.js";
import type { BuildResult, Report } from "../../model/report.js";
import type { Aspect } from "../../model/verification.js";
import { writeAtomically } from "../../system/cache/temp-names.js";
import type { Engines } from "../../system/engine/engines.js";
import type { ContainerSpec } from "../../system/engine/interface.js";
import type { OutputFolder } from "../../system/output/output.js";
import { readCircumstances } from "./buildinfo.js";
import { clockLibraries, clockShift } from "./clock.js";
import { judge, type Trial } from "./judge.js";
import type { Subject } from "./subjects.js";
import { otherCores, variationOf } from "./variation.js";

/** A rebuild always runs. */
export const NO_RESULTS: ResultStore = {
  get: async () => ({ reasons: [] }),
  peek: async () => ({ reasons: [] }),
  put: async (_resolved, built) => built,
};

interface VerifierOptions {
  subjects: Map<string, Subject>;
  wanted: Aspect[];
  engines: Engines;
  output: OutputFolder;
  report: string;
}

/** Varies the container of each rebuild, and compares what it makes with the first build. */
export class Verifier implements Executor, Destination {
  readonly #options: VerifierOptions;
  /** By job id. Only the container that was really varied sets it, so the report cannot claim more. */
  readonly #trials = new Map<string, Pick<Trial, "images" | "circumstances" | "varied">>();

  constructor(options: VerifierOptions) {
    this.#options = options;
  }

  async withContainer<T>(
    request: ContainerRequest,
    use: (container: BuildContainer) => Promise<T>,
  ): Promise<T> {
    const { resolved, images, progress } = request;
    const subject = this.#options.subjects.get(resolved.job.id) as Subject;
    const wanted = this.#options.wanted;
    const circumstances = await readCircumstances(subject.originals.buildinfo);
    const clock = wanted.includes("clock")
      ? await clockLibraries(images, resolved, progress.reporter("deps"))
      : [];
    const libraries = "obstacle" in clock ? [] : clock;
    if ("obstacle" in clock) progress.note(`the clock was not moved, as ${clock.obstacle}`);
    const varied = wanted.filter((aspect) => aspect !== "clock" || libraries.length > 0);
    const variation = variationOf(varied, libraries, clockShift(Date.now(), circumstances.time));
    const spec = (share: number): ContainerSpec =>
      variation.spec(
        request.spec(varied.includes("cores") ? otherCores(share, circumstances.parallel) : share),
      );
    return ENGINE_EXECUTOR.withContainer({ ...request, spec }, async (container) => {
      await variation.put(container);
      this.#trials.set(resolved.job.id, { images, circumstances, varied });
      return use(container);
    });
  }

  async deliver(
    { resolved, artifacts, details }: Outcome,
    progress: BuildProgress,
    folder: string,
  ): Promise<Ending> {
    const { job } = resolved;
    const trial = this.#trials.get(job.id);
    if (!trial) throw new Error(`${job.id} was not rebuilt in a varied container`);
    const subject = this.#options.subjects.get(job.id) as Subject;
    const rebuilt = { ...trial, progress, subject, resolved, artifacts, folder };
    const { files, failure, saved, notes } = await judge(rebuilt);
    const ending: Ending = failure
      ? failed(progress, new DebfarmError("build", failure))
      : { status: "built" };
    await progress.closeLog();
    return {
      ...details,
      ...ending,
      ...(await this.#attach(job, failure ? [...saved, await logOf(job, progress)] : [])),
      verified: { varied: trial.varied, files },
      artifacts: files.flatMap(({ outcome, original }) => (outcome === "identical" && original) || []),
      notes: [...(details.notes ?? []), ...notes],
    };
  }

  async recordFailure(job: Job, { error }: Ending, progress: BuildProgress): Promise<Partial<BuildResult>> {
    const attached = await this.#attach(job, [await logOf(job, progress)]);
    if (error?.phase !== "build") return attached;
    // `debfarm shell` never looks for the tree of a rebuild.
    await (await this.#options.engines.of(job.target).connected())
      ?.removeImage(failedTreeTag(job))
      .catch(() => {});
    const suspects = this.#options.wanted.filter((aspect) => aspect === "clock" || aspect === "order");
    const why = "a certificate may have expired by the moved clock, or the tree may not fit in memory";
    const advice = `if \`debfarm build\` works, try --same ${suspects.join(",")}: ${why}`;
    return { ...attached, notes: suspects.length > 0 ? [advice] : [] };
  }

  writeReport(report: Report): Promise<void> {
    return writeAtomically(this.#options.report, `${JSON.stringify(report, null, 2)}\n`);
  }

  /** The last of the files is the log. */
  async #attach({ name }: Job, files: CheckedFile[]): Promise<{ log?: string }> {
    const log = (await this.#options.output.attach(name, files)).at(-1);
    return log ? { log: log.path } : {};
  }
}

async function logOf(job: Job, { logFile }: BuildProgress): Promise<CheckedFile> {
  return { name: logName(job).replace(/build$/, "verify.log"), ...(await describeFile(logFile)) };
}

// The steps of one build, in order:
//   stage → resolve → fetch → fingerprint → look up → make images → execute → collect → deliver
// The source's files were listed and hashed when the job was made. Their tar is written only if the build runs.

import { DebfarmError } from "../../base/failure.js";
import type { Reporters } from "../../base/reporter.js";
import { fetchInputs, listFetched } from "../../inputs/fetch/fetch.js";
import type { Fetched, FetchRequest } from "../../inputs/fetch/fetcher.js";
import { ImageStore, type RemoteImages } from "../../inputs/images/store.js";
import { listAnswers } from "../../inputs/record/downloads.js";
import { stageSource } from "../../inputs/source/stage.js";
import type { Target } from "../../model/matrix.js";
import { withScratch } from "../../system/cache/cache.js";
import { fingerprintKey } from "../../system/cache/fingerprint.js";
import { withLock } from "../../system/cache/mutex.js";
import type { CachePolicy } from "../../system/cache/policy.js";
import type { Engines } from "../../system/engine/engines.js";
import type { EngineHandle } from "../../system/engine/handle.js";
import type { Workspace } from "../../system/workspace.js";
import type { Session } from "../session.js";
import { type Attempt, StrategyOutdated, withAttempts } from "./attempts.js";
import { debsForRun } from "./built-debs.js";
import { collect } from "./collect.js";
import { compile } from "./compile.js";
import { bareContainerSpec } from "./container.js";
import type { Destination, Ending, Outcome } from "./destination.js";
import type { BuildSlot, Executor } from "./executor.js";
import { fingerprintOf } from "./fingerprint.js";
import type { Job } from "./job.js";
import type { BuildProgress } from "./progress.js";
import { withAnswers, withRecording } from "./recorded.js";
import {
  type Resolved,
  type ResolvedEnvironment,
  refuseNetworkIfOffline,
  resolveEnvironmentOf,
} from "./resolved.js";
import { type Finished, failed, finished, hasSucceeded } from "./result.js";
import type { ResultStore } from "./result-store.js";
import { chooseStrategy, type StrategyChoice } from "./strategy.js";

/** Where features plug into the pipeline. */
export interface PipelineParts {
  results: ResultStore;
  executor: Executor;
  remoteImages?: RemoteImages;
}

export interface BuildTask {
  job: Job;
  progress: BuildProgress;
  slot: BuildSlot;
  destination: Destination;
  /** Whether other builds will install its packages. */
  isNeeded: boolean;
}

export class Pipeline {
  readonly #workspace: Workspace;
  readonly #engines: Engines;
  readonly #parts: PipelineParts;

  constructor({ workspace, engines }: Pick<Session, "workspace" | "engines">, parts: PipelineParts) {
    this.#workspace = workspace;
    this.#engines = engines;
    this.#parts = parts;
  }

  get results(): ResultStore {
    return this.#parts.results;
  }

  imagesFor(target: Target, policy: CachePolicy): ImageStore {
    return new ImageStore(this.#workspace, this.#engines.of(target), policy, this.#parts.remoteImages);
  }

  /** The steps up to the fingerprint, which `plan` and `shell` take too. With a warm cache they need no engine. */
  async resolve(job: Job, policy: CachePolicy, reporter: Reporters): Promise<Resolved> {
    refuseNetworkIfOffline(job, policy);
    const images = this.imagesFor(job.target, policy);
    const chosen = await resolveEnvironmentOf(job, await this.#strategyFor(job), images, reporter);
    const fetched = await fetchFor(chosen, images);
    const fingerprint = fingerprintOf(chosen, fetched);
    return withRecording({ ...chosen, fetched, fingerprint, key: fingerprintKey(fingerprint) }, images);
  }

  /** Takes a job through all the steps. Failures are in the result. */
  async run(task: BuildTask, policy: CachePolicy): Promise<Finished> {
    const { job, progress, destination, isNeeded } = task;
    const { cache, scratch } = this.#workspace;
    const { signal } = progress;
    let debs: string[] | undefined;

    const buildAndDeliver = async (folder: string): Promise<Ending> => {
      if (job.refusal) throw new DebfarmError("build", job.refusal);
      for (const warning of job.warnings ?? []) progress.note(warning);
      progress.learn({ attempts: 1 });
      const onRetry = (attempt: number, cause: string): void => {
        progress.note(`attempt ${attempt} was repeated: ${cause}`);
        progress.learn({ attempts: attempt + 1 });
      };
      const outcome = await withAttempts(job.target, { policy, signal, onRetry }, (attempt) =>
        this.#attempt(task, attempt, folder),
      );
      const ending = await destination.deliver(outcome, progress, folder);
      if (isNeeded && hasSucceeded(ending)) debs = await debsForRun(outcome, scratch);
      return ending;
    };
    const fail = async (error: unknown): Promise<Ending> => {
      if (signal.aborted) return { status: "cancelled" };
      const failure = failed(progress, error);
      // Where the disk is the trouble these fail too, and the first failure is the one to tell.
      await progress.closeLog().catch(() => {});
      return { ...failure, ...(await destination.recordFailure(job, failure, progress).catch(() => ({}))) };
    };
    // Two runs of one project take turns, and the second finds the first one's result.
    const ending = await withLock(cache, progress.logFile, signal, () =>
      withScratch(cache, buildAndDeliver)
        .catch(fail)
        .finally(() => progress.closeLog().catch(() => {})),
    ).catch(fail);
    return { ...finished(job, ending, progress.facts, { seconds: progress.seconds() }), debs };
  }

  async #attempt(
    { progress, slot, ...task }: BuildTask,
    { policy, fallback }: Attempt,
    folder: string,
  ): Promise<Outcome> {
    const { results, executor } = this.#parts;
    const job: Job = fallback ? { ...task.job, foreign: "qemu" } : task.job;
    const images = this.imagesFor(job.target, policy);

    // Resolve, fetch and fingerprint.
    const resolved = await this.resolve(job, policy, progress.reporter);
    const { strategy, environment } = resolved;
    progress.learn({ strategy, base: environment.base });

    // Look up. A fallback has been looked up already, as the accelerated build that it stands for.
    if (!fallback) {
      const reuse = await results.get(resolved, progress.signal);
      if ("stored" in reuse) {
        images.markUsed(environment.image);
        const { log, ...stored } = reuse.stored;
        return { resolved, ...stored, storedLog: log };
      }
      progress.learn({ reason: reuse.reasons.join("; ") });
      await this.#confirmStrategy(resolved);
    }

    // Stage, and make images.
    progress.enter("stage", { strategy });
    const sourceTar = await stageSource(this.#workspace, job.source, progress.reporter("stage"));
    const { id: image } = await images.ensure(environment.image, progress.reporter);

    // Execute, and collect.
    const request = { resolved, images, image, sourceTar, slot, progress, folder };
    const notes = fallback ? [fallback.message] : [];
    const { artifacts, acceleration, answers } = await compile(
      executor,
      request,
      async (container, { warnings, answers }) => {
        notes.push(...warnings);
        progress.enter("collect");
        return { ...(await collect(container, resolved, folder)), answers };
      },
    );
    const built = await withAnswers(fallback?.accelerated ?? resolved, answers);
    const details = {
      strategy,
      base: environment.base,
      acceleration,
      fetched: listFetched(resolved.fetched, [
        ...(job.source.prepared?.fetched ?? []),
        ...listAnswers(built.recording?.answers ?? []),
      ]),
      ...(notes.length > 0 && { notes }),
    };
    return { resolved: built, artifacts, details };
  }

  async #strategyFor({ target, foreign, resolver }: Job): Promise<StrategyChoice> {
    const best = await chooseStrategy(this.#engines.of(target), target, foreign, this.#parts.executor);
    return resolver.strategy(best, foreign);
  }

  /** The strategy was chosen from what the cache remembers of the machines. Now that one is needed, they are asked. */
  async #confirmStrategy({ job, strategy, rootArch, nativeArch }: Resolved): Promise<void> {
    await this.#parts.executor.confirm?.();
    await this.#engines.of(job.target).confirm(rootArch);
    const now = await this.#strategyFor(job);
    if (now.strategy !== strategy || now.nativeArch !== nativeArch) throw new StrategyOutdated();
  }
}

async function fetchFor(chosen: ResolvedEnvironment, images: ImageStore): Promise<Fetched> {
  const { name, source, target, makes, step, resolver } = chosen.job;
  const request: FetchRequest = {
    name,
    source,
    environment: chosen.environment,
    images,
    containerSpec: (run) => bareContainerSpec(chosen, { ...run, cores: 1 }),
  };
  const wanted = makes === "source" || step ? {} : target.settings.fetch;
  return { ...(await fetchInputs(wanted, request, resolver.pinned?.downloads)), inImage: chosen.toolchains };
}

/** For a job that no scheduler runs: it takes turns with the engine's images, and has all its cores. */
export function unscheduledSlot(engine: EngineHandle, signal: AbortSignal): BuildTask["slot"] {
  return {
    withBuildSlot: (work) => engine.withImageSlot(signal, async () => work((await engine.facts()).cpus)),
  };
}

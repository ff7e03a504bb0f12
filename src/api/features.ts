// Turns options into the features that plug into the core. A feature's code is loaded only if it is used.

import { DebfarmError } from "../base/failure.js";
import { type Destination, outputDestination } from "../core/build/destination.js";
import { ENGINE_EXECUTOR } from "../core/build/executor.js";
import type { Job } from "../core/build/job.js";
import { Pipeline } from "../core/build/pipeline.js";
import type { Resolvers } from "../core/build/resolver.js";
import { localResults } from "../core/build/result-store.js";
import type { FollowUp } from "../core/run/follow-up.js";
import type { Session } from "../core/session.js";
import { withProvenance } from "../features/provenance/documents.js";
import { chooseSharedCache } from "../features/shared-cache/settings.js";
import { withOrigin } from "../features/status/origin.js";
import type { Matrix } from "../model/matrix.js";
import type { PlanOptions, RunOptions } from "../model/options.js";
import { openOutput } from "../system/output/output.js";

export interface FeatureOptions extends RunOptions {
  /** Whether the command may add to the shared cache. */
  mayShare?: boolean;
}

/** Lends the pipeline that the matrix and the options ask for. */
export async function withPipeline<T>(
  session: Session,
  matrix: Pick<Matrix, "sharedCache">,
  options: FeatureOptions,
  use: (pipeline: Pipeline) => Promise<T>,
): Promise<T> {
  const { cache, work } = session.workspace;
  const { offline } = session.policy;
  const { signal } = session;
  const { swarm: registry, jobs, rebuild, incremental, mayShare, notice = (): void => {} } = options;
  if (incremental && registry !== undefined) {
    const message = "an incremental build keeps its tree on one engine, so it cannot run on a Swarm";
    throw new DebfarmError("input", { kind: "usage", message, hint: "Leave out --swarm." });
  }
  const swarms = registry === undefined ? undefined : await import("../features/swarm/executor.js");
  const swarm = swarms?.openSwarm({ cache, registry: registry ?? "", jobs, signal, notice });
  const settings = chooseSharedCache(matrix.sharedCache, options);
  const shared =
    settings &&
    new (await import("../features/shared-cache/shared-cache.js")).SharedCache(
      {
        ...settings,
        readOnly: settings.readOnly || !mayShare || incremental === true,
        offline,
        signal,
        notice,
      },
      cache,
    );
  const trees = incremental ? await import("../features/incremental/incremental.js") : undefined;
  const pipeline = new Pipeline(session, {
    results: (!incremental && shared?.resultStore(session, rebuild)) || localResults(cache, rebuild),
    remoteImages: shared?.images,
    executor: swarm ?? trees?.keepingTrees(ENGINE_EXECUTOR, cache, rebuild) ?? ENGINE_EXECUTOR,
  });
  try {
    return await use(pipeline).finally(async () => {
      await work.settled();
      await shared?.finish();
    });
  } finally {
    await shared?.close();
    await swarm?.close();
  }
}

export async function resolversFor(
  matrix: Matrix,
  { locked }: Pick<PlanOptions, "locked">,
): Promise<Resolvers | undefined> {
  return locked ? (await import("../features/lock/resolver.js")).lockResolvers(matrix) : undefined;
}

export async function followUpFor(
  { workspace: { cache }, policy }: Session,
  pipeline: Pipeline,
  { targets }: Matrix,
  { checks, rebuild }: PlanOptions,
): Promise<FollowUp | undefined> {
  if (checks === false || targets.every(({ settings }) => settings.checks.length === 0)) return undefined;
  const { checksFollowUp } = await import("../features/checks/follow-up.js");
  return checksFollowUp(targets, {
    cache,
    policy,
    rebuild,
    imagesFor: (...given) => pipeline.imagesFor(...given),
  });
}

/** The output folder, with each build's origin and provenance. */
export async function destinationIn(
  folder: string,
  cache: string,
  { results }: Pipeline,
  jobs: Job[] = [],
): Promise<Destination> {
  const output = outputDestination(await openOutput(folder, cache), results, cache);
  return withProvenance(withOrigin(output, cache), cache, jobs);
}

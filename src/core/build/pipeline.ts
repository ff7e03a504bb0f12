// One attempt at a job: its phases, in order.

import { listFetched } from "../../inputs/fetch/fetch.js";
import { ensureImage, markLayersUsed } from "../../inputs/images/layer.js";
import type { BuildResult } from "../../model/events.js";
import type { CheckedFile, ResultDetails, StoredResult } from "../../model/result.js";
import type { Services } from "../../system/workspace.js";
import { type Compiled, compile } from "./compile.js";
import { stageSource } from "./container.js";
import type { Job } from "./job.js";
import type { Tracker } from "./progress.js";
import { approachFor, type Resolved, resolveJob } from "./resolve.js";
import { decideReuse } from "./reuse.js";

export interface Attempt {
  services: Services;
  job: Job;
  tracker: Tracker;
  rebuild: boolean;
  /** Where its results go. */
  folder: string;
  /** Runs `work` when there is room for it, with its share of the cores. */
  withCores<T>(work: (cores: number) => Promise<T>): Promise<T>;
  /** For a build that runs without `withCores`: another may now get ready. */
  makeRoom?(): void;
  /** Changes the circumstances of the build, for `verify`. */
  vary?(resolved: Resolved): Promise<Resolved>;
  /** Hears what is known so far, which a failure's report needs too. */
  learn(facts: Pick<BuildResult, "strategy" | "base" | "reason">): void;
}

export type Outcome = { resolved: Resolved } & (
  | { stored: StoredResult }
  | { artifacts: CheckedFile[]; details: ResultDetails }
);

export async function attempt(context: Attempt): Promise<Outcome> {
  const { services, job, tracker } = context;
  const resolving = { reporter: tracker.reporter, mayMakeImages: true };
  const resolved = await resolveJob(services, job, resolving);
  const { strategy, environment } = resolved;
  context.learn({ strategy, base: environment.base });

  const decision = await decideReuse(services, resolved, {
    rebuild: context.rebuild,
    signal: tracker.signal,
  });
  if ("stored" in decision) {
    markLayersUsed(services.cache, environment.image);
    return { resolved, stored: decision.stored };
  }
  context.learn({ reason: decision.reasons.join("; ") });

  await services.swarm?.nodes();
  await services.machine.confirm(resolved.rootArch);
  const now = await approachFor(services, job);
  if (now.strategy !== strategy || now.nativeArch !== resolved.nativeArch) return attempt(context);

  const fetched = listFetched(resolved.fetched);
  const built = await build(context, resolved);
  if ("artifacts" in built) {
    const details = { strategy, base: environment.base, acceleration: built.acceleration, fetched };
    return { resolved, artifacts: built.artifacts, details };
  }

  const note = `built again under plain QEMU, as ${built.needsQemu}; set \`foreign: qemu\` to save the first try`;
  tracker.warn(note);
  context.learn({ strategy: "qemu" });
  const emulated = await resolveJob(services, job, { ...resolving, foreign: "qemu" });
  const again = await build(context, emulated);
  if (!("artifacts" in again)) throw new Error("a build under plain QEMU asked for plain QEMU");
  return {
    resolved,
    artifacts: again.artifacts,
    details: {
      strategy: "qemu",
      base: environment.base,
      notes: [note],
      fetched: listFetched(emulated.fetched),
    },
  };
}

async function build(context: Attempt, resolved: Resolved): Promise<Compiled> {
  const { services, job, tracker, folder, withCores } = context;
  const { strategy, environment } = resolved;
  tracker.enter("stage", { strategy });
  const sourceTar = await stageSource(services, job, tracker.reporter("stage"));
  const image = await ensureImage(services, environment.image, tracker.reporter);
  if (services.swarm) {
    const { buildOnSwarm } = await import("../../features/swarm/build.js");
    return buildOnSwarm(services.swarm, context, resolved, { image: image.id, sourceTar });
  }
  const varied = (await context.vary?.(resolved)) ?? resolved;
  tracker.enter("build", { strategy, waiting: true });
  return withCores((cores) =>
    compile(services, varied, { image: image.id, sourceTar, cores, folder }, tracker),
  );
}

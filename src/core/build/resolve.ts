import { DebfarmError } from "../../base/failure.js";
import { lockedApproach } from "../../features/lock/approach.js";
import { isLocked } from "../../features/lock/mismatch.js";
import { fetchInputs } from "../../inputs/fetch/fetch.js";
import type { Downloads } from "../../inputs/fetch/fetcher.js";
import { type Environment, resolveEnvironment } from "../../inputs/images/environment.js";
import type { Recipe } from "../../inputs/images/recipe.js";
import type { Phase, Reporter } from "../../model/events.js";
import type { Foreign } from "../../model/matrix.js";
import type { Fingerprint } from "../../model/result.js";
import { fingerprintKey } from "../../system/cache/fingerprint.js";
import type { Services } from "../../system/workspace.js";
import type { Variation } from "./container.js";
import { fingerprintOf } from "./fingerprint.js";
import { type Invocation, invocationFor, profilesFor } from "./invocation.js";
import type { Job } from "./job.js";
import { type Approach, chooseStrategy } from "./strategy.js";

/** A job whose image and command are decided, which is what fetching for it takes. */
export interface Prepared extends Approach {
  job: Job;
  environment: Environment;
  invocation: Invocation;
  ccache: boolean;
}

/** A job with every one of its inputs decided. */
export interface Resolved extends Prepared {
  fetched: Downloads;
  fingerprint: Fingerprint;
  key: string;
  variation?: Variation;
}

export interface ResolveOptions {
  reporter(phase: Phase): Reporter;
  mayMakeImages: boolean;
  /** Wins over the job's own. */
  foreign?: Foreign;
}

export async function approachFor(
  { machine, swarm }: Services,
  job: Job,
  foreign: Foreign = job.foreign,
): Promise<Approach> {
  const approach = await chooseStrategy(machine, job.target, foreign, swarm);
  return isLocked(job) ? lockedApproach(job, approach, foreign) : approach;
}

async function environmentFor(services: Services, job: Job, recipe: Recipe): Promise<Environment> {
  if (!isLocked(job)) return resolveEnvironment(services, recipe);
  return (await import("../../features/lock/replay.js")).lockedEnvironment(services, recipe, job);
}

export async function resolveJob(services: Services, job: Job, options: ResolveOptions): Promise<Resolved> {
  const { target, source, scope } = job;
  if (services.offline && target.settings.network) {
    throw new DebfarmError("input", {
      kind: "offline",
      message: `${target.id} has \`network: true\`, which --offline forbids`,
      hint: "Leave out --offline, or select other targets.",
      place: target.place,
    });
  }
  const approach = await approachFor(services, job, options.foreign);
  const invocation = invocationFor(job, approach);
  const isDisabled = [process.env, target.settings.env].some((env) => env.CCACHE_DISABLE !== undefined);
  const ccache = target.settings.ccache && !job.locked && !isDisabled;
  const environment = await environmentFor(services, job, {
    ...approach,
    target,
    // A source package alone is made without running debian/rules, so it needs no build dependencies.
    packaging: job.makes === "source" ? { ...source.packaging, relations: {} } : source.packaging,
    scope,
    profiles: profilesFor(job, approach.strategy),
    builtDebs: job.builtDebs,
    ccache,
    mayMakeImages: options.mayMakeImages,
    reporter: options.reporter,
  });
  const prepared = { ...approach, job, environment, invocation, ccache };
  const fetched = await fetchInputs(services, prepared, options);
  const fingerprint = fingerprintOf(job, approach, environment, invocation, fetched);
  return { ...prepared, fetched, fingerprint, key: fingerprintKey(fingerprint) };
}

// Which results stand in for a build, and how a new one is kept: in the local cache, and in the shared one.

import type { StoredResult } from "../../model/result.js";
import { explainChange, fingerprintKey } from "../../system/cache/fingerprint.js";
import { lastFingerprint } from "../../system/cache/history.js";
import { findResult, storeResult } from "../../system/cache/results.js";
import type { Services } from "../../system/workspace.js";
import type { Resolved } from "./resolve.js";

export type Decision = { stored: StoredResult } | { reasons: string[] };

export interface ReuseOptions {
  rebuild: boolean;
  signal: AbortSignal;
}

/** The stored result that will do, or why the build has to run. */
export async function decideReuse(
  services: Services,
  resolved: Resolved,
  { rebuild, signal }: ReuseOptions,
): Promise<Decision> {
  const { sharedCache } = services;
  const decision = await decideLocally(services, resolved, rebuild);
  if (!sharedCache || refusalOf(resolved, rebuild)) return decision;
  if (!("stored" in decision)) {
    const stored = await sharedCache.results.take(services, resolved, signal);
    return stored ? { stored } : decision;
  }
  const from = decision.stored.details.sharedCache?.name ?? sharedCache.name;
  if (from === sharedCache.name && !(await sharedCache.results.isSettled(services, resolved.key))) {
    sharedCache.results.offer(services, resolved, { replace: false });
    // The ids of a template's images are part of the key, so nobody finds the result without them.
    if (resolved.job.target.settings.dockerfile)
      sharedCache.images.offer(services, resolved.environment.image);
  }
  return decision;
}

/** For a plan: like `decideReuse`, but a result in the shared cache stays there. */
export async function foreseeReuse(
  services: Services,
  resolved: Resolved,
  { rebuild, signal }: ReuseOptions,
): Promise<Decision | { shared: true }> {
  const decision = await decideLocally(services, resolved, rebuild);
  if ("stored" in decision || refusalOf(resolved, rebuild)) return decision;
  return (await services.sharedCache?.results.has(resolved, signal)) ? { shared: true } : decision;
}

/** Stores what a build has made. Its details then also say whether its image came from the shared cache. */
export async function keepResult(
  services: Services,
  resolved: Resolved,
  built: StoredResult,
): Promise<StoredResult> {
  const { cache, sharedCache } = services;
  const result: StoredResult = sharedCache?.images.hasBorrowedFor(resolved.environment.image)
    ? { ...built, details: { ...built.details, sharedCache: { name: sharedCache.name, gave: "image" } } }
    : built;
  if (resolved.job.target.settings.network) return result;
  await storeResult(cache, resolved.key, result);
  sharedCache?.results.offer(services, resolved, { replace: true });
  return result;
}

function refusalOf({ job }: Resolved, rebuild: boolean): string | undefined {
  if (job.target.settings.network) return "a build with `network: true` is never reused";
  return rebuild ? "--rebuild was given" : undefined;
}

async function decideLocally(
  { cache, sharedCache }: Services,
  resolved: Resolved,
  rebuild: boolean,
): Promise<Decision> {
  const refusal = refusalOf(resolved, rebuild);
  if (refusal) return { reasons: [refusal] };
  const { job, key, fingerprint } = resolved;
  const stored = await findResult(cache, key);
  const from = stored?.details.sharedCache?.name;
  if (stored && (from === undefined || from === sharedCache?.name)) return { stored };
  const last = await lastFingerprint(cache, job.name);
  // One project's trust in a shared cache does not extend to another that has the same files.
  if (stored && last && fingerprintKey(last) === key) return { stored };
  if (stored)
    return { reasons: [`its stored result rests on the shared cache ${from}, which this run does not use`] };
  if (!last) return { reasons: ["not built before"] };
  const changes = explainChange(last, fingerprint);
  return { reasons: changes.length > 0 ? changes : ["its stored result is gone or damaged"] };
}

import type { Job } from "../build/job.js";

/** A build that never ran counts as the longest. */
const UNKNOWN_SECONDS = 1e7;

/** By job id, the jobs that need it directly. */
export function dependentsOf(jobs: Job[]): Map<string, Job[]> {
  const dependents = new Map(jobs.map(({ id }): [string, Job[]] => [id, []]));
  for (const job of jobs) for (const id of job.needs) dependents.get(id)?.push(job);
  return dependents;
}

/** How long each job takes with the longest chain of builds that wait for it. `jobs` are in build order. */
export function chainSeconds(jobs: Job[], expected: Map<string, number | undefined>): Map<string, number> {
  const behind = new Map<string, number>();
  const chains = new Map<string, number>();
  for (const { id, needs } of jobs.toReversed()) {
    const seconds = (expected.get(id) ?? UNKNOWN_SECONDS) + (behind.get(id) ?? 0);
    chains.set(id, seconds);
    for (const need of needs) behind.set(need, Math.max(behind.get(need) ?? 0, seconds));
  }
  return chains;
}

import { randomUUID } from "node:crypto";
import manifest from "../../../package.json" with { type: "json" };
import type { Job } from "../../core/build/job.js";
import type { Services } from "../../system/workspace.js";
import { type Checkout, checkoutsOf } from "./checkouts.js";

export const DEBFARM_VERSION: string = manifest.version;

/** What holds only for the one time that a build ran. It is stored with the result. */
export interface Execution {
  id: string;
  startedOn: string;
  finishedOn: string;
  debfarm: string;
  checkouts: Checkout[];
}

/** For a build that has just ended. */
export async function executionOf(services: Services, job: Job, seconds: number): Promise<Execution> {
  const now = Date.now();
  return {
    id: randomUUID(),
    startedOn: new Date(now - seconds * 1000).toISOString(),
    finishedOn: new Date(now).toISOString(),
    debfarm: DEBFARM_VERSION,
    checkouts: await checkoutsOf(services, job),
  };
}

import { setTimeout as sleep } from "node:timers/promises";
import type { Reporter } from "../../model/events.js";
import type { Services } from "../../system/workspace.js";
import type { IndexSource } from "./indexes.js";
import { runJob, type Workbench, type WorkbenchJob } from "./runner.js";
import { explainUpdate } from "./update-errors.js";

/** apt tries a lost connection again by itself, but gives up at once on these answers. */
const BUSY = /^\s+(429|50[0234])\s+\w/m;
const PAUSES_MS = [1000, 2000, 4000];

/** Has apt download the indexes, and lends the folder that they are in. */
export async function runUpdate<T extends object>(
  services: Services,
  workbench: Workbench,
  { job, source }: { job: WorkbenchJob; source: IndexSource },
  reporter: Reporter,
  use: (out: string) => Promise<T>,
): Promise<T> {
  for (let attempt = 0; ; attempt++) {
    const pause = PAUSES_MS[attempt];
    const result = await runJob(services, workbench, job, reporter, async ({ ok, output, out }) => {
      const failure = explainUpdate(ok, output, source);
      if (!failure) return use(out);
      if (pause === undefined || !BUSY.test(output)) throw failure;
      reporter.log(`debfarm: the server is busy; trying again in ${pause / 1000} s\n`);
      return undefined;
    });
    if (result) return result;
    await sleep(pause, undefined, { signal: reporter.signal });
  }
}

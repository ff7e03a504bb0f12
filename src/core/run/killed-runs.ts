import { readdirSync } from "node:fs";
import { join } from "node:path";
import { cachePath } from "../../system/cache/cache.js";
import { isAbandoned, sweepAbandoned } from "../../system/cache/temp-names.js";
import type { Services } from "../../system/workspace.js";

/**
 * Connecting to the engine removes the containers of killed runs. A run with nothing to build does not
 * connect, and would leave them running, so it does after all where such a run has left its hold on the cache.
 */
export async function tidyAfterKilledRuns({ cache, machines }: Services): Promise<void> {
  const holds = cachePath(cache, "holds");
  try {
    if (!readdirSync(holds).some((name) => isAbandoned(join(holds, name)))) return;
    const used = machines.all().filter((machine) => machine.isUsed);
    await Promise.all(used.map(async (machine) => (await machine.engine()).reap()));
    await sweepAbandoned(holds);
  } catch {
    // This run did not need the engine. The holds stay, so the next one tries again.
  }
}

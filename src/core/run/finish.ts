import { readdirSync } from "node:fs";
import { join } from "node:path";
import { EXIT_CODES, worstBlame } from "../../base/failure.js";
import type { Run } from "../../model/events.js";
import type { Report } from "../../model/report.js";
import { cachePath } from "../../system/cache/cache.js";
import { trimCache, trimEngine } from "../../system/cache/prune.js";
import { isAbandoned, sweepAbandoned } from "../../system/cache/temp-names.js";
import type { Engines } from "../../system/engine/engines.js";
import type { Destination } from "../build/destination.js";
import type { Finished } from "../build/result.js";
import type { Notify, Session } from "../session.js";

/** After the last build: writes the report and trims the cache. */
export async function finishRun(
  { workspace: { cache }, engines, signal }: Session,
  finished: Finished[],
  destination: Destination,
  notice: Notify,
): Run["done"] {
  let exitCode = exitCodeOf(finished, signal.aborted);
  const report: Report = {
    schema: 1,
    ok: exitCode === EXIT_CODES.ok,
    builds: finished.map(({ result }) => result),
  };
  await destination.writeReport(report).catch((error: Error) => {
    notice(error.message, "warning");
    exitCode ||= EXIT_CODES.machine;
  });
  if (!signal.aborted) {
    await tidyAfterKilledRuns(cache, engines);
    await trim(cache, engines, notice);
  }
  return { report, exitCode };
}

/** The default engine shares the cache's limit. Each other engine has a disk, and so that limit, to itself. */
async function trim(cache: string, engines: Engines, notice: Notify): Promise<void> {
  const [first, ...found] = await Promise.all(engines.all().map((engine) => engine.connected()));
  const others = found.filter((engine) => engine !== undefined);
  if (!first && others.length === 0) return;
  const trims = [trimCache(cache, first), ...others.map((engine) => trimEngine(cache, engine))];
  await Promise.all(
    trims.map((each) =>
      each.catch((error: Error) => notice(`could not trim the cache: ${error.message}`, "warning")),
    ),
  );
}

function exitCodeOf(finished: Finished[], interrupted: boolean): number {
  if (interrupted) return EXIT_CODES.interrupted;
  const worst = worstBlame(finished.map(({ blame }) => blame));
  if (worst) return EXIT_CODES[worst];
  return finished.some(({ result }) => result.status === "cancelled") ? EXIT_CODES.build : EXIT_CODES.ok;
}

/**
 * Connecting to the engine removes the containers of killed runs. A run with nothing to build does not
 * connect, and would leave them running, so it does after all where such a run has left its hold on the cache.
 */
async function tidyAfterKilledRuns(cache: string, engines: Engines): Promise<void> {
  const holds = cachePath(cache, "holds");
  try {
    if (!readdirSync(holds).some((name) => isAbandoned(join(holds, name)))) return;
    const used = engines.all().filter((engine) => engine.isUsed);
    await Promise.all(used.map(async (engine) => (await engine.connect()).reap()));
    await sweepAbandoned(holds);
  } catch {
    // This run did not need the engine. The holds stay, so the next one tries again.
  }
}

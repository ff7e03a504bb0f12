import { EXIT_CODES, worstBlame } from "../../base/failure.js";
import type { Report, Run } from "../../model/events.js";
import { trimCache, trimEngine } from "../../system/cache/prune.js";
import type { OutputFolder } from "../../system/output/output.js";
import type { Services } from "../../system/workspace.js";
import type { Finished } from "../build/result.js";
import type { EventHub } from "./event-hub.js";
import { tidyAfterKilledRuns } from "./killed-runs.js";

/** After the last build: writes the report and trims the cache. */
export async function conclude(
  services: Services,
  finished: Finished[],
  {
    output,
    events,
    signal,
  }: { output: Pick<OutputFolder, "writeReport">; events: EventHub; signal: AbortSignal },
): Run["done"] {
  let exitCode = exitCodeOf(finished, signal.aborted);
  const report: Report = {
    schema: 1,
    ok: exitCode === EXIT_CODES.ok,
    builds: finished.map(({ result }) => result),
  };
  await output.writeReport(report).catch((error: Error) => {
    events.notice(error.message, "warning");
    exitCode ||= EXIT_CODES.machine;
  });
  if (!signal.aborted) {
    await tidyAfterKilledRuns(services);
    await trim(services, events);
  }
  return { report, exitCode };
}

/** The usual engine shares the cache's limit. Each other engine has a disk, and so that limit, to itself. */
async function trim({ cache, machines }: Services, events: EventHub): Promise<void> {
  const others = machines.all().filter((machine) => machine !== machines.usual);
  const [usual, ...found] = await Promise.all([machines.usual, ...others].map((each) => each.connected()));
  const engines = found.filter((engine) => engine !== undefined);
  if (!usual && engines.length === 0) return;
  const trims = [trimCache(cache, usual), ...engines.map((engine) => trimEngine(cache, engine))];
  await Promise.all(
    trims.map((each) =>
      each.catch((error: Error) => events.notice(`could not trim the cache: ${error.message}`, "warning")),
    ),
  );
}

function exitCodeOf(finished: Finished[], interrupted: boolean): number {
  if (interrupted) return EXIT_CODES.interrupted;
  const worst = worstBlame(finished.map(({ blame }) => blame));
  if (worst) return EXIT_CODES[worst];
  return finished.some(({ result }) => result.status === "cancelled") ? EXIT_CODES.build : EXIT_CODES.ok;
}

import { existsSync } from "node:fs";
import { join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import type { Matrix } from "../../model/matrix.js";
import { readManifest } from "../../system/output/manifest.js";
import type { Services } from "../../system/workspace.js";
import type { Job } from "../build/job.js";
import { buildCommandFor } from "../plan/jobs.js";
import { foresee } from "../plan/plan-jobs.js";
import { isInstallable, type Made } from "./built-debs.js";

/** The packages that a job needs, without building any: the current ones, or else those in the output folder. */
export async function lastMade(
  services: Services,
  { out }: Matrix,
  { job, before }: { job: Job; before: Job[] },
  { signal, notice }: { signal: AbortSignal; notice(message: string): void },
): Promise<Map<string, Made>> {
  const { made } = await foresee(services, before, { signal });
  for (const need of before.filter(({ id }) => !made.has(id))) {
    const last = (await readManifest(out))?.builds.find(
      (build) => build.target === need.name.target && build.package === need.name.package,
    );
    const debs = last?.built?.artifacts
      .map(({ path }) => join(out, path))
      .filter((name) => isInstallable({ name }));
    if (!debs?.every((file) => existsSync(file))) {
      throw new DebfarmError("input", {
        kind: "not-built",
        message: `${job.id} needs ${need.id}, which has yet to be built`,
        hint: `Build it with \`${buildCommandFor(need)}\`.`,
      });
    }
    notice(`${need.id} is not up to date; using the packages that it last left in the output folder`);
    made.set(need.id, { job: need, debs });
  }
  return made;
}

import { posix } from "node:path";
import { listed } from "../../base/wording.js";
import { isIntact } from "../../system/cache/checked-file.js";
import { fileIn } from "../../system/output/delivery.js";
import type { ManifestBuild, ManifestCheck } from "../../system/output/manifest.js";
import type { Problem, ProblemKind } from "../../system/output/status.js";

export function problemOf(build: ManifestBuild, kind: ProblemKind, what: string): Problem {
  const { foreign, locked } = build.built?.origin ?? {};
  const flags = `${foreign ? ` --foreign ${foreign}` : ""}${locked ? " --locked" : ""}`;
  const again = `\`debfarm build -p ${build.package} ${build.target}${flags}\``;
  const hints: Partial<Record<ProblemKind, string>> = {
    "build-failed": `Fix it and run ${again}.`,
    "check-failed": `Fix it and run ${again}.`,
    "not-in-matrix": "To be rid of its files, delete the output folder and build again.",
  };
  return {
    kind,
    message: `${build.package} for ${build.target}: ${what}`,
    hint: hints[kind] ?? `Run ${again}.`,
  };
}

/** What the folder alone tells. `whyNotChecked` knows which checks the build must have had. */
export async function recordedProblems(
  folder: string,
  cache: string,
  build: ManifestBuild,
  whyNotChecked: (records: ManifestCheck[]) => string | undefined = listUnrun,
): Promise<Problem[]> {
  const { built, failed } = build;
  const see = (log?: { path: string }): string => (log ? ` (see ${log.path})` : "");
  if (failed) return [problemOf(build, "build-failed", `its last attempt failed${see(failed.log)}`)];
  if (!built) return [];

  const problems: Problem[] = [];
  const add = (kind: ProblemKind, what: string): number => problems.push(problemOf(build, kind, what));
  if (built.incremental)
    add("build-incremental", "it was built with --incremental, so it may hold what an earlier build left");
  if (built.incomplete) add("build-incomplete", "another build has replaced a file that its .changes lists");
  const damaged: string[] = [];
  for (const artifact of built.artifacts)
    if (!(await isIntact(cache, fileIn(folder, artifact)))) damaged.push(posix.basename(artifact.path));
  if (damaged.length > 0) add("build-incomplete", `changed or removed since the build: ${listed(damaged)}`);

  const checks = built.checks ?? [];
  const failures = checks.filter(({ status }) => status === "failed");
  for (const { name, log } of failures) add("check-failed", `its ${name} check failed${see(log)}`);
  const lacking = whyNotChecked(checks);
  if (lacking && failures.length === 0) add("check-not-run", lacking);
  return problems;
}

function listUnrun(records: ManifestCheck[]): string {
  return records
    .flatMap(({ name, status }) => (status === "not-run" ? `its ${name} check has not run` : []))
    .join(", and ");
}

import { resolve } from "node:path";
import type { Pipeline } from "../../core/build/pipeline.js";
import type { Resolvers } from "../../core/build/resolver.js";
import { assignmentsOf, distinctBuilds, slotOf } from "../../core/plan/distinct-builds.js";
import { preparerFor } from "../../core/plan/prepare.js";
import { checkPackageNames, nameOf } from "../../core/plan/source-packages.js";
import type { Session } from "../../core/session.js";
import { selectTargets } from "../../inputs/matrix/select.js";
import type { CheckSettings } from "../../model/checks.js";
import { type Matrix, releaseName } from "../../model/matrix.js";
import type { ManifestCheck } from "../../system/output/manifest.js";
import { settledBuilds } from "../../system/output/output.js";
import { BuildRecords, idOf } from "../../system/output/ownership.js";
import type { OutputStatus, StatusOptions } from "../../system/output/status.js";
import { changedInputs } from "./changed-inputs.js";
import { problemOf, recordedProblems } from "./problems.js";

export interface StatusContext {
  /** An offline one, as the archives' indexes are never updated for this. */
  session: Session;
  pipeline: Pipeline;
  /** An online one, as a source that is named by URL may have to be downloaded, or be prepared. */
  sources: Session;
  /** Those of the project's lock file, if it has one. */
  lockResolvers(): Promise<Resolvers | undefined>;
  whyNotChecked(settings: CheckSettings, records: ManifestCheck[]): string | undefined;
}

/** What the folder alone tells of its builds. */
export async function recordedStatus(folder: string, cache: string): Promise<OutputStatus> {
  const builds: OutputStatus["builds"] = [];
  for (const build of await settledBuilds(folder, cache))
    builds.push({ ...build, problems: await recordedProblems(folder, cache, build) });
  return { folder, builds, missing: [] };
}

/** Judges the output folder's builds by the matrix and by the project's files as they are now. */
export async function assessOutput(
  context: StatusContext,
  matrix: Matrix,
  { out, selectors = [], packages = [] }: StatusOptions,
): Promise<OutputStatus> {
  const { session, pipeline } = context;
  const { cache } = session.workspace;
  const { signal } = session;
  const folder = resolve(out ?? matrix.out);
  const all = await settledBuilds(folder, cache);
  const isWanted = (name: string): boolean => packages.length === 0 || packages.includes(name);
  const selected = new Set(selectTargets(matrix, selectors));
  const releases = new Set([...selected].map(releaseName));
  const siblings = matrix.targets.filter((target) => releases.has(releaseName(target)));
  const resolvers = all.some(({ built }) => built?.origin?.locked)
    ? await context.lockResolvers()
    : undefined;
  const prepare = preparerFor(context.sources, matrix, { mode: "recall", resolvers });
  const assignments = await assignmentsOf(context.sources, matrix, siblings, {
    out: folder,
    signal,
    prepare,
  });
  checkPackageNames(packages, assignments);
  const wanted = assignments.filter(
    (assignment) => selected.has(assignment.target) && isWanted(nameOf(assignment)),
  );
  const wantedSlots = new Set(wanted.map(slotOf));
  const assignmentsById = new Map(
    assignments.map((assignment) => [
      idOf({ package: nameOf(assignment), target: assignment.target.id }),
      assignment,
    ]),
  );
  const comparison = { session, pipeline, matrix, folder, builds: new BuildRecords(all), resolvers };

  const filled = new Set<string>();
  const assessed = all.map(async (build): Promise<OutputStatus["builds"]> => {
    const assignment = assignmentsById.get(idOf(build));
    if (assignment ? !wantedSlots.has(slotOf(assignment)) : selectors.length > 0 || !isWanted(build.package))
      return [];
    if (!assignment || assignment.skip)
      return [{ ...build, problems: [problemOf(build, "not-in-matrix", "the matrix no longer builds it")] }];
    filled.add(slotOf(assignment));
    const problems = await recordedProblems(folder, cache, build, (records) =>
      context.whyNotChecked(assignment.target.settings, records),
    );
    if (build.built && !build.failed) {
      const changes = await changedInputs(comparison, assignment, build.built);
      if (changes.length > 0)
        problems.push(problemOf(build, "inputs-changed", `its inputs have changed: ${changes.join("; ")}`));
    }
    return [{ ...build, problems }];
  });
  return {
    folder,
    builds: (await Promise.all(assessed)).flat(),
    missing: distinctBuilds(wanted)
      .filter((assignment) => !filled.has(slotOf(assignment)))
      .map((assignment) => ({ target: assignment.target.id, package: nameOf(assignment) })),
  };
}

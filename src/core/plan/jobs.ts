import { DebfarmError } from "../../base/failure.js";
import { listed } from "../../base/wording.js";
import { renderSections } from "../../inputs/images/template.js";
import { selectTargets } from "../../inputs/matrix/select.js";
import type { ScanOptions } from "../../inputs/source/scan.js";
import { renderedEnv, versionFor } from "../../inputs/source/target-version.js";
import { parseRelations } from "../../model/debian/relations.js";
import { type Foreign, type Matrix, releaseName, type Target } from "../../model/matrix.js";
import type { RunOptions } from "../../model/options.js";
import { impliedPackages, type Job, selectionOf } from "../build/job.js";
import { APT_RESOLVER, type Resolver, type Resolvers } from "../build/resolver.js";
import type { FollowUp } from "../run/follow-up.js";
import type { Session } from "../session.js";
import { type Assignment, engineArchesOf, ReleaseAssignments, type SourcePackage } from "./assignments.js";
import { type Needs, needsFinder } from "./needs.js";
import { idOf, notesOn } from "./notes.js";
import { orderOf } from "./order.js";
import { type PrepareOptions, preparerFor } from "./prepare.js";
import { checkPackageNames, nameOf, packageReader } from "./source-packages.js";
import { withUpgradeWarnings } from "./upgrade-warnings.js";

export interface JobOptions extends Pick<RunOptions, "selectors" | "packages" | "foreign" | "out"> {
  /** Without it, apt resolves every job. */
  resolvers?: Resolvers;
  followUp?: Pick<FollowUp, "name" | "needsFinder">;
  prepare?: PrepareOptions;
  onScan?: ScanOptions["onScan"];
}

/**
 * The selected builds and those that they need, each after what it needs. Everything that is wrong with
 * the input is found here, before any container but that of `prepare` starts.
 */
export async function listJobs(session: Session, matrix: Matrix, options: JobOptions): Promise<Job[]> {
  const selected = byRelease(selectTargets(matrix, options.selectors ?? []));
  const { resolvers = (): Resolver => APT_RESOLVER, followUp, foreign, out } = options;
  const { engines, signal } = session;
  const prepare = preparerFor(session, matrix, { ...options.prepare, resolvers, foreign });
  const read = packageReader(session, matrix, { out, signal, prepare, onScan: options.onScan });
  const releases = await Promise.all(
    [...selected].map(async ([id, targets]) => ({
      id,
      targets,
      sourcePackages: await read(targets),
    })),
  );
  const names = options.packages ?? [];
  checkPackageNames(
    names,
    releases.flatMap(({ sourcePackages }) => sourcePackages),
  );
  const selectedTargets = [...selected.values()].flat();
  for (const target of selectedTargets) {
    if (target.settings.dockerfile) renderSections(target, { buildArch: target.arch });
  }
  // Without the one engine of a run there is no run. One of several fails only its own targets, later.
  if (selectedTargets.every(({ settings }) => !settings.engine)) await engines.defaultEngine.facts();

  const siblings = byRelease(matrix.targets);
  const jobs = releases.map(async ({ id, targets, sourcePackages }) => {
    const all = siblings.get(id) ?? targets;
    const arches = await engineArchesOf(engines, sourcePackages, all, foreign);
    const isPinned = (sourcePackage: SourcePackage, target: Target): boolean =>
      resolvers(target, nameOf(sourcePackage)).pinned?.entry !== undefined;
    const release = new ReleaseAssignments(sourcePackages, all, arches, isPinned);
    const wanted = sourcePackages
      .filter(
        (sourcePackage) =>
          names.length === 0 || names.includes(nameOf(sourcePackage)) || sourcePackage.source.isUnprepared,
      )
      .flatMap((sourcePackage) => targets.map((target) => release.of(sourcePackage, target)));
    const order = orderOf(wanted, needsFinder(release, foreign), followUp?.needsFinder(release));
    const notes = notesOn(release, new Set(wanted), order, matrix, followUp?.name);
    return Promise.all(
      [...order.ordered].map(async ([assignment, needs]): Promise<Job> => {
        const later = order.followUps.get(assignment);
        const idsOf = (found: Needs): string[] => [...found.keys()].map((need) => idOf(matrix, need));
        return {
          ...(await jobOf(matrix, assignment, foreign)),
          needs: idsOf(needs),
          followUpNeeds: later && idsOf(later),
          resolver: resolvers(assignment.target, nameOf(assignment)),
          notes: notes.get(assignment) ?? [],
        };
      }),
    );
  });
  return withUpgradeWarnings((await Promise.all(jobs)).flat(), matrix.targets);
}

/** For a command that takes one build: that of a package on a target, and the builds that it needs. */
export async function findJob(
  session: Session,
  matrix: Matrix,
  target: Target,
  options: Omit<JobOptions, "followUp"> & { package?: string },
): Promise<{ job: Job; before: Job[] }> {
  const packages = options.package === undefined ? [] : [options.package];
  const jobs = await listJobs(session, matrix, { ...options, selectors: [target.id], packages });
  if (packages.length === 0 && matrix.packages.length > 1) {
    throw new DebfarmError("input", {
      kind: "ambiguous-package",
      message: `the matrix has ${matrix.packages.length} packages, and this command takes one`,
      hint: `Choose with -p: ${listed([...new Set(jobs.map(({ name }) => name.package))])}.`,
    });
  }
  return { job: jobs.at(-1) as Job, before: jobs.slice(0, -1) };
}

/** The command that builds a job, for hints. */
export function buildCommandFor(job: Job): string {
  return `debfarm build ${selectionOf(job)}`;
}

/** An assignment as a job that stands alone, and that apt resolves. */
export async function jobOf(matrix: Matrix, assignment: Assignment, foreign?: Foreign): Promise<Job> {
  const { source, scope, makes, skip } = assignment;
  const target = targetOf(matrix, assignment);
  return {
    id: idOf(matrix, assignment),
    name: { project: matrix.root, package: nameOf(assignment), target: target.id },
    target,
    source,
    ...versionFor(source.packaging, target),
    scope,
    makes,
    originals: makes === "binary" ? [] : await source.originals(),
    needs: [],
    builtDebs: [],
    foreign: foreign ?? target.settings.foreign,
    resolver: APT_RESOLVER,
    skip,
    notes: [],
  };
}

/** The target's settings as they are for one source. */
export function targetOf({ packages }: Matrix, { target, spec, source, makes }: Assignment): Target {
  const { fetch, install } = target.settings;
  // `install` holds for all sources, also for the one that has yet to make what it names.
  const own = new Set(packages.length > 1 ? source.packaging.binaries.map(({ name }) => name) : []);
  const isOwn = (entry: string): boolean => parseRelations(entry).some(([one]) => one && own.has(one.name));
  const others =
    makes === "source"
      ? []
      : [...install.filter((entry) => !isOwn(entry)), ...impliedPackages(target, source)];
  const env = { ...target.settings.env, ...renderedEnv(source, target) };
  return { ...target, settings: { ...target.settings, fetch: spec.fetch ?? fetch, install: others, env } };
}

export function byRelease(targets: Target[]): Map<string, [Target, ...Target[]]> {
  const releases = new Map<string, [Target, ...Target[]]>();
  for (const target of targets) {
    const id = releaseName(target);
    const known = releases.get(id);
    if (known) known.push(target);
    else releases.set(id, [target]);
  }
  return releases;
}

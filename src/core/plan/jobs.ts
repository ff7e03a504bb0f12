import { DebfarmError } from "../../base/failure.js";
import { listed } from "../../base/wording.js";
import { inOrderWithChecks, type Order } from "../../features/checks/needs.js";
import { renderSections } from "../../inputs/images/template.js";
import { selectTargets } from "../../inputs/matrix/select.js";
import { versionFor } from "../../inputs/source/target-version.js";
import { parseRelations } from "../../model/debian/relations.js";
import type { Matrix, Target } from "../../model/matrix.js";
import type { RunOptions } from "../../model/plan.js";
import type { Services } from "../../system/workspace.js";
import { type Job, selectionOf } from "../build/job.js";
import { type Member, ReleaseShares, type Share } from "./assignments.js";
import { engineArchesOf } from "./engine-arches.js";
import { type Needs, needsFinder } from "./needs.js";
import { idOf, notesOn } from "./notes.js";
import { inBuildOrder } from "./order.js";
import { checkPackageNames, memberReader, nameOf } from "./source-packages.js";

type JobOptions = RunOptions & { signal: AbortSignal };

/**
 * The selected builds and those that they need, each after what it needs. Everything that is wrong with
 * the input is found here, before any container starts.
 */
export async function listJobs(services: Services, matrix: Matrix, options: JobOptions): Promise<Job[]> {
  const selected = byRelease(selectTargets(matrix, options.selectors ?? []));
  const pins = options.locked
    ? await (await import("../../features/lock/pins.js")).readPins(matrix)
    : undefined;
  const read = memberReader(services, matrix, options);
  const releases = await Promise.all(
    [...selected].map(async ([id, targets]) => ({ id, targets, members: await read(targets[0].release) })),
  );
  const names = options.packages ?? [];
  checkPackageNames(
    names,
    releases.flatMap(({ members }) => members),
  );
  const selectedTargets = [...selected.values()].flat();
  for (const target of selectedTargets) {
    if (target.settings.dockerfile) renderSections(target, { buildArch: target.arch });
  }
  // Without the one engine of a run there is no run. One of several fails only its own targets, later.
  if (selectedTargets.every(({ settings }) => !settings.engine)) await services.machine.facts();

  const siblings = byRelease(matrix.targets);
  const jobs = releases.map(async ({ id, targets, members }) => {
    const all = siblings.get(id) ?? targets;
    const arches = await engineArchesOf(services, members, all, options.foreign);
    const isLocked = (member: Member, target: Target): boolean =>
      pins?.(target.id, nameOf(member)).build !== undefined;
    const release = new ReleaseShares(members, all, arches, isLocked);
    const wanted = members
      .filter((member) => names.length === 0 || names.includes(nameOf(member)))
      .flatMap((member) => targets.map((target) => release.of(member, target)));
    const needsOf = needsFinder(release, options.foreign);
    const order: Order =
      options.checks === false
        ? { ordered: inBuildOrder(wanted, needsOf), checkNeeds: new Map() }
        : inOrderWithChecks(release, wanted, needsOf);
    const notes = notesOn(release, new Set(wanted), order, matrix);
    return Promise.all(
      [...order.ordered].map(async ([share, needs]): Promise<Job> => {
        const forChecks = order.checkNeeds.get(share);
        return {
          ...(await jobOf(matrix, share, needs, notes.get(share) ?? [], options)),
          ...(forChecks && { checkNeeds: [...forChecks.keys()].map((need) => idOf(matrix, need)) }),
          ...(pins && { locked: pins(share.target.id, nameOf(share)) }),
        };
      }),
    );
  });
  return (await Promise.all(jobs)).flat();
}

/** For a command that takes one build: that of a package on a target, and the builds that it needs. */
export async function findJob(
  services: Services,
  matrix: Matrix,
  target: Target,
  options: JobOptions & { package?: string },
): Promise<{ job: Job; before: Job[] }> {
  const packages = options.package === undefined ? [] : [options.package];
  const jobs = await listJobs(services, matrix, {
    ...options,
    selectors: [target.id],
    packages,
    checks: false,
  });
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

export async function jobOf(
  matrix: Matrix,
  share: Share,
  needs: Needs,
  notes: string[],
  options: JobOptions,
): Promise<Job> {
  const { source, scope, makes, skip } = share;
  const target = targetOf(matrix, share);
  return {
    id: idOf(matrix, share),
    name: { project: matrix.root, package: nameOf(share), target: target.id },
    target,
    source,
    ...versionFor(source.packaging, target),
    scope,
    makes,
    originals: makes === "binary" ? [] : await source.originals(),
    needs: [...needs.keys()].map((need) => idOf(matrix, need)),
    builtDebs: [],
    foreign: options.foreign ?? target.settings.foreign,
    skip,
    notes,
  };
}

/** The target's settings as they are for one source. */
export function targetOf({ packages }: Matrix, { target, spec, source, makes }: Share): Target {
  const { fetch, install } = target.settings;
  // `install` holds for all sources, also for the one that has yet to make what it names.
  const own = new Set(packages.length > 1 ? source.packaging.binaries.map(({ name }) => name) : []);
  const isOwn = (entry: string): boolean => parseRelations(entry).some(([one]) => one && own.has(one.name));
  const others = makes === "source" ? [] : install.filter((entry) => !isOwn(entry));
  return { ...target, settings: { ...target.settings, fetch: spec.fetch ?? fetch, install: others } };
}

export function byRelease(targets: Target[]): Map<string, [Target, ...Target[]]> {
  const releases = new Map<string, [Target, ...Target[]]>();
  for (const target of targets) {
    const id = `${target.release.distro}/${target.release.codename}`;
    const known = releases.get(id);
    if (known) known.push(target);
    else releases.set(id, [target]);
  }
  return releases;
}

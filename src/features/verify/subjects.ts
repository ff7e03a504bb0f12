// Decides, for each job, what it is compared with and how it has to be built.
import { posix, resolve } from "node:path";
import { DebfarmError, type Failure } from "../../base/failure.js";
import type { Job } from "../../core/build/job.js";
import { buildCommandFor } from "../../core/plan/jobs.js";
import { selectTargets } from "../../inputs/matrix/select.js";
import type { Foreign, Matrix } from "../../model/matrix.js";
import type { VerifyOptions } from "../../model/options.js";
import type { OutputStatus } from "../../system/output/status.js";
import { deliveredOriginals, noOriginals, type Originals, othersOriginals } from "./originals.js";

export interface Subject {
  /** The output folder. */
  out: string;
  originals: Originals;
  /** What --foreign was for the first build. */
  foreign?: Foreign;
  /** What the user should know about the first build. */
  warnings: string[];
  /** How its inputs are known to have changed. */
  changes: string[];
  skip?: string;
  /** Why it fails with no rebuild. */
  refusal?: Failure;
}

export interface Subjects {
  of(job: Job, isNeeded: boolean): Subject;
  /** About builds that no job stands for. */
  warnings: string[];
  /** All the first builds had --locked. */
  locked: boolean;
}

/** A failed check says nothing about whether a build can be reproduced. */
const TOLD = ["build-failed", "build-incomplete", "inputs-changed"];

export function deliveredSubjects({ folder: out, builds }: OutputStatus): Subjects {
  const isGone = ({ kind }: Failure): boolean => kind === "not-in-matrix";
  const current = builds.filter(({ problems }) => !problems.some(isGone));
  if (current.length === 0) {
    throw new DebfarmError("input", {
      kind: "not-built",
      message: `${out} has none of the selected builds, so there is nothing to verify`,
      hint: "Run `debfarm build` first, or compare with someone else's packages: --against DIR.",
    });
  }
  const of = (job: Job, isNeeded: boolean): Subject => {
    const own = current.filter((build) => build.package === job.name.package);
    // Any one target of its release may have built a source that has only `Architecture: all` packages.
    const isStandIn = (target: string): boolean =>
      job.source.packaging.binaries.every(({ architectures }) => architectures.join() === "all") &&
      posix.dirname(target) === posix.dirname(job.target.id);
    const build =
      own.find(({ target }) => target === job.target.id) ?? own.find(({ target }) => isStandIn(target));
    const problems = build?.problems.filter(({ kind }) => TOLD.includes(kind)) ?? [];
    const subject = { out, originals: noOriginals(out), warnings: [], changes: [] };
    if (!build)
      return isNeeded
        ? subject
        : { ...subject, skip: `it has not been built; run \`${buildCommandFor(job)}\`` };
    if (!build.built) return { ...subject, refusal: problems[0] };
    return {
      out,
      originals: deliveredOriginals(out, build.built),
      foreign: build.built.origin?.foreign,
      warnings: problems.map(({ message }) => message),
      changes: problems.filter(({ kind }) => kind !== "build-incomplete").map(withoutName),
    };
  };
  return {
    of,
    warnings: builds.flatMap(({ problems }) => problems.filter(isGone)).map(({ message }) => message),
    locked: current.every(({ built }) => built?.origin?.locked),
  };
}

/** "hello for debian/trixie/amd64: its inputs have changed: a.c changed" becomes "a.c changed". */
function withoutName({ message }: Failure): string {
  return message.replace(/^\S+ for \S+: (its inputs have changed: )?/, "");
}

export async function othersSubjects(
  matrix: Matrix,
  out: string,
  { against, selectors = [], packages = [], signal }: VerifyOptions & { against: string },
): Promise<Subjects> {
  const originalsOf = await othersOriginals(resolve(against), matrix, signal ?? new AbortController().signal);
  const selected = new Set(selectTargets(matrix, selectors).map(({ id }) => id));
  const of = (job: Job, isNeeded: boolean): Subject => {
    const isSelected =
      selected.has(job.target.id) && (packages.length === 0 || packages.includes(job.name.package));
    const originals = { ...originalsOf(job), ...(isNeeded && !isSelected && { mayLack: () => true }) };
    return { out, originals, warnings: [], changes: [] };
  };
  return { of, warnings: [], locked: false };
}

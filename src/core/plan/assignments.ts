// Who builds what: each target's part of a source's packages.

import { DebfarmError } from "../../base/failure.js";
import { binariesFor } from "../../model/debian/applies.js";
import type { Foreign, SourceSpec, Target } from "../../model/matrix.js";
import type { Source } from "../../model/source.js";
import type { Engines } from "../../system/engine/engines.js";
import type { Job } from "../build/job.js";

/** One entry of `packages`, as it is for one release. */
export interface SourcePackage {
  spec: SourceSpec;
  source: Source;
  /** For the targets that have a tree of their own, as `prepare` ran for each. */
  sources?: Map<Target, Source>;
}

export interface Assignment extends SourcePackage, Pick<Job, "target" | "scope" | "makes" | "skip"> {
  /** The binary packages that it makes. */
  any: string[];
  all: string[];
}

type IsPinned = (sourcePackage: SourcePackage, target: Target) => boolean;

/** The assignments of one release. They follow from the matrix alone, never from what is selected. */
export class ReleaseAssignments {
  readonly sourcePackages: SourcePackage[];
  readonly #engineArches: Map<Target, string>;
  readonly #targets: Target[];
  readonly #lead: Target;
  /** Builds the sources that have only `Architecture: all` packages. */
  readonly #native: Target;
  readonly #isPinned: IsPinned;
  readonly #assignments = new Map<SourcePackage, Map<Target, Assignment>>();

  /** `targets` are all that the matrix lists for the release. */
  constructor(
    sourcePackages: SourcePackage[],
    targets: [Target, ...Target[]],
    engineArches: Map<Target, string>,
    isPinned: IsPinned = () => false,
  ) {
    this.sourcePackages = sourcePackages;
    this.#engineArches = engineArches;
    this.#targets = targets;
    this.#isPinned = isPinned;
    this.#lead = targets.find(({ lead }) => lead) ?? targets[0];
    this.#native =
      [this.#lead, ...targets].find((each) => engineArches.get(each) === each.arch) ?? this.#lead;
  }

  /** For a cross build; see `engineArchesOf`. */
  engineArchOf(target: Target): string {
    return this.#engineArches.get(target) ?? target.arch;
  }

  targetFor(arch: string): Target | undefined {
    return this.#targets.find((target) => target.arch === arch);
  }

  /** The build that stands for `wanted`. It is the same object every time. */
  of(sourcePackage: SourcePackage, wanted: Target): Assignment {
    const independent = isIndependent(sourcePackage);
    const target = independent ? this.#homeOf(sourcePackage) : wanted;
    const known = this.#assignments.get(sourcePackage) ?? new Map<Target, Assignment>();
    const assignment = known.get(target) ?? divide(sourcePackage, target, independent ? target : this.#lead);
    this.#assignments.set(sourcePackage, known.set(target, assignment));
    return assignment;
  }

  /** The build that has the `Architecture: all` packages and the source package. */
  leadOf(sourcePackage: SourcePackage): Assignment {
    return this.of(sourcePackage, this.#lead);
  }

  /** The target that it was pinned for, whatever the engine is now. */
  #homeOf(sourcePackage: SourcePackage): Target {
    return (
      [this.#native, ...this.#targets].find((each) => this.#isPinned(sourcePackage, each)) ?? this.#native
    );
  }
}

/** Whether all its packages are `Architecture: all`. */
export function isIndependent({ source }: SourcePackage): boolean {
  return source.packaging.binaries.every(({ architectures }) => architectures.join() === "all");
}

export function divide({ spec, source, sources }: SourcePackage, target: Target, lead: Target): Assignment {
  const sourcePackage = { spec, source: sources?.get(target) ?? source };
  const { build, profiles } = target.settings;
  const { any, all: independent } = binariesFor(
    sourcePackage.source.packaging.binaries,
    target.arch,
    profiles,
  );
  const all = target === lead ? independent : [];
  const scope = all.length === 0 ? "any" : any.length > 0 ? "both" : "all";
  const empty: Assignment = { ...sourcePackage, target, scope, makes: "binary", any: [], all: [] };

  if (build !== "source" && any.length + all.length > 0)
    return { ...empty, any, all, makes: target === lead ? build : "binary" };
  if (build !== "binary" && target === lead) return { ...empty, makes: "source" };
  const skip =
    build === "source"
      ? `\`build: source\` makes one source package a release, which is left to ${lead.id}`
      : `no package in debian/control is for ${target.arch}`;
  return { ...empty, skip };
}

/**
 * The architecture of each target's engine, where it decides who builds what. No more engines are asked
 * than that takes, since one that is down is slow to say so. Such a one is left out; its builds fail later.
 */
export async function engineArchesOf(
  engines: Pick<Engines, "of">,
  sourcePackages: SourcePackage[],
  targets: Target[],
  foreign?: Foreign,
): Promise<Map<Target, string>> {
  const arches = new Map<Target, string>();
  let lacksNative = targets.length > 1 && sourcePackages.some(isIndependent);
  for (const target of targets.toSorted((a, b) => Number(b.lead) - Number(a.lead))) {
    const mayCross = sourcePackages.length > 1 && (foreign ?? target.settings.foreign) === "cross";
    if (!lacksNative && !mayCross) continue;
    try {
      arches.set(target, (await engines.of(target).facts()).arch);
    } catch (error) {
      if (!(error instanceof DebfarmError && error.blame === "machine")) throw error;
    }
    lacksNative &&= arches.get(target) !== target.arch;
  }
  return arches;
}

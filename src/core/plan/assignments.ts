// Who builds what: each target's share of a source's packages.

import { binariesFor } from "../../model/debian/applies.js";
import type { SourceSpec, Target } from "../../model/matrix.js";
import type { Source } from "../../model/source.js";
import type { Job } from "../build/job.js";

/** One entry of `packages`, as it is for one release. */
export interface Member {
  spec: SourceSpec;
  source: Source;
}

export interface Share extends Member, Pick<Job, "target" | "scope" | "makes" | "skip"> {
  /** The binary packages that it makes. */
  any: string[];
  all: string[];
}

type IsLocked = (member: Member, target: Target) => boolean;

/** The shares of one release. They follow from the matrix alone, never from what is selected. */
export class ReleaseShares {
  readonly members: Member[];
  readonly #engineArches: Map<Target, string>;
  readonly #targets: Target[];
  readonly #lead: Target;
  /** Builds the sources that have only `Architecture: all` packages. */
  readonly #native: Target;
  readonly #isLocked: IsLocked;
  readonly #shares = new Map<Member, Map<Target, Share>>();

  /** `targets` are all that the matrix lists for the release. */
  constructor(
    members: Member[],
    targets: [Target, ...Target[]],
    engineArches: Map<Target, string>,
    isLocked: IsLocked = () => false,
  ) {
    this.members = members;
    this.#engineArches = engineArches;
    this.#targets = targets;
    this.#isLocked = isLocked;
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
  of(member: Member, wanted: Target): Share {
    const independent = isIndependent(member);
    const target = independent ? this.#homeOf(member) : wanted;
    const known = this.#shares.get(member) ?? new Map<Target, Share>();
    const share = known.get(target) ?? divide(member, target, independent ? target : this.#lead);
    this.#shares.set(member, known.set(target, share));
    return share;
  }

  /** The build that has the `Architecture: all` packages and the source package. */
  leadOf(member: Member): Share {
    return this.of(member, this.#lead);
  }

  /** Where it was locked, whatever the engine is now. */
  #homeOf(member: Member): Target {
    return [this.#native, ...this.#targets].find((each) => this.#isLocked(member, each)) ?? this.#native;
  }
}

/** Whether all its packages are `Architecture: all`. */
export function isIndependent({ source }: Member): boolean {
  return source.packaging.binaries.every(({ architectures }) => architectures.join() === "all");
}

export function divide(member: Member, target: Target, lead: Target): Share {
  const { build, profiles } = target.settings;
  const { any, all: independent } = binariesFor(member.source.packaging.binaries, target.arch, profiles);
  const all = target === lead ? independent : [];
  const scope = all.length === 0 ? "any" : any.length > 0 ? "both" : "all";
  const empty: Share = { ...member, target, scope, makes: "binary", any: [], all: [] };

  if (build !== "source" && any.length + all.length > 0)
    return { ...empty, any, all, makes: target === lead ? build : "binary" };
  if (build !== "binary" && target === lead) return { ...empty, makes: "source" };
  const skip =
    build === "source"
      ? `\`build: source\` makes one source package a release, which is left to ${lead.id}`
      : `no package in debian/control is for ${target.arch}`;
  return { ...empty, skip };
}

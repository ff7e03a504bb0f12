// Which builds of the matrix a build takes packages from. This only orders them: apt chooses what is installed.

import { relationsToMeet } from "../../inputs/source/build-depends.js";
import { relationApplies } from "../../model/debian/applies.js";
import { namedRelations, parseRelations, type Relation } from "../../model/debian/relations.js";
import type { Foreign } from "../../model/matrix.js";
import { profilesFor } from "../build/invocation.js";
import type { Assignment, ReleaseAssignments } from "./assignments.js";
import { type Catalogue, cataloguesOf, type Offer } from "./catalogue.js";

const FIELDS = {
  any: ["Build-Depends", "Build-Depends-Arch"],
  all: ["Build-Depends", "Build-Depends-Indep"],
  both: ["Build-Depends", "Build-Depends-Arch", "Build-Depends-Indep"],
};

/** For each build that is needed, the binary package that it is needed for. */
export type Needs = Map<Assignment, string>;

export interface Installation {
  relations: Relation[][];
  arch: string;
  /** The engine's in a cross build, else `arch`. */
  nativeArch: string;
  profiles: string[];
  /** What comes from the archive although the matrix makes it. */
  isPassedOver(offer: Offer): boolean;
}

export function needsFinder(
  release: ReleaseAssignments,
  foreign?: Foreign,
): (assignment: Assignment) => Needs {
  const catalogue = cataloguesOf(release);
  return (assignment) => {
    if (assignment.skip || assignment.makes === "source" || release.sourcePackages.length === 1)
      return new Map();
    const { target } = assignment;
    // Making it also finds two sources that make the same package.
    catalogue(target.arch);
    const wantsCross = (foreign ?? target.settings.foreign) === "cross";
    const nativeArch = wantsCross ? release.engineArchOf(target) : target.arch;
    return needsOfInstallation(catalogue, {
      relations: buildRelations(assignment),
      arch: target.arch,
      nativeArch,
      profiles: profilesFor(assignment, nativeArch === target.arch ? "native" : "cross"),
      // A source that needs its own packages takes the archive's.
      isPassedOver: (offer) => offer.assignment.spec === assignment.spec,
    });
  };
}

/** The builds whose packages meet the relations, and those that these packages depend on at run time. */
export function needsOfInstallation(
  catalogue: (arch: string) => Catalogue,
  installation: Installation,
): Needs {
  const { relations, nativeArch, profiles, isPassedOver } = installation;
  const needs: Needs = new Map();
  const seen = new Set<Offer>();

  // It grows while it is walked.
  const wanted = relations.map((alternatives) => ({ alternatives, arch: installation.arch }));
  for (const { alternatives, arch } of wanted) {
    const first = alternatives
      .filter((relation) => relationApplies(relation, arch, profiles))
      .map((relation) => {
        const from = runsNatively(relation, catalogue(arch).get(relation.name)) ? nativeArch : arch;
        return { from, offers: catalogue(from).get(relation.name) ?? [] };
      })
      .find(({ offers }) => offers.length > 0);
    if (!first) continue;
    for (const offer of first.offers) {
      if (isPassedOver(offer) || seen.has(offer)) continue;
      seen.add(offer);
      if (!needs.has(offer.assignment)) needs.set(offer.assignment, offer.binary.name);
      for (const next of namedRelations(offer.binary.depends ?? ""))
        wanted.push({ alternatives: next, arch: first.from });
    }
  }
  return needs;
}

export function buildRelations({ source, scope, target }: Assignment): Relation[][] {
  const relations = relationsToMeet(source.packaging, target.settings);
  const fields = FIELDS[scope].map((field) => relations[field] ?? "");
  return [...fields, ...target.settings.install].flatMap((text) => parseRelations(text));
}

/** Whether a cross build takes it from the engine's architecture. */
function runsNatively({ qualifier }: Relation, offers: Offer[] = []): boolean {
  return (
    qualifier === "native" ||
    qualifier === "any" ||
    offers.some(({ binary }) => binary.multiArch === "foreign")
  );
}

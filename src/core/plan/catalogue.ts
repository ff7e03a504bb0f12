import { DebfarmError } from "../../base/failure.js";
import { relationApplies } from "../../model/debian/applies.js";
import { namedRelations } from "../../model/debian/relations.js";
import type { BinaryPackage } from "../../model/source.js";
import type { Assignment, ReleaseAssignments } from "./assignments.js";

/** A binary package, and the build that makes it. */
export interface Offer {
  binary: BinaryPackage;
  assignment: Assignment;
}

/** What a name can stand for: a package, or else all that provide it. */
export type Catalogue = Map<string, Offer[]>;

/** The packages that the matrix makes for a release, by architecture. Each catalogue is made when first asked for. */
export function cataloguesOf(release: ReleaseAssignments): (arch: string) => Catalogue {
  const catalogues = new Map<string, Catalogue>();
  return (arch) => {
    const found = catalogues.get(arch) ?? catalogueOf(release, arch);
    catalogues.set(arch, found);
    return found;
  };
}

function catalogueOf(release: ReleaseAssignments, arch: string): Catalogue {
  const target = release.targetFor(arch);
  const offers = release.sourcePackages.flatMap((sourcePackage) => {
    const lead = release.leadOf(sourcePackage);
    const own = target && release.of(sourcePackage, target);
    return [...offersOf(lead, lead.all), ...(own ? offersOf(own, own.any) : [])];
  });

  const real: Catalogue = new Map();
  const provided: Catalogue = new Map();
  for (const offer of offers) {
    const [rival] = real.get(offer.binary.name) ?? [];
    if (rival && rival.assignment.spec !== offer.assignment.spec) throw madeTwice(rival, offer);
    real.set(offer.binary.name, [offer]);
    for (const relation of namedRelations(offer.binary.provides ?? "").flat()) {
      if (relationApplies(relation, arch, offer.assignment.target.settings.profiles))
        provided.set(relation.name, [...(provided.get(relation.name) ?? []), offer]);
    }
  }
  return new Map([...provided, ...real]);
}

function offersOf(assignment: Assignment, names: string[]): Offer[] {
  const made = new Set(names);
  return assignment.source.packaging.binaries
    .filter(({ name }) => made.has(name))
    .map((binary) => ({ binary, assignment }));
}

function madeTwice(first: Offer, second: Offer): DebfarmError {
  const [a, b] = [first, second].map(({ assignment }) => assignment.source.packaging.name);
  return new DebfarmError("input", {
    kind: "duplicate-package",
    message: `${a} and ${b} both make the binary package ${first.binary.name}`,
    hint: "Rename one in its debian/control, or move one source to a matrix of its own.",
    place: second.assignment.spec.place,
  });
}

import { DebfarmError } from "../../base/failure.js";
import { closest, listed } from "../../base/wording.js";
import { ownFiles } from "../../inputs/matrix/find.js";
import { quote } from "../../inputs/matrix/problems.js";
import type { Preparer } from "../../inputs/source/prepared.js";
import { sourceReader } from "../../inputs/source/read.js";
import type { InContainer, ScanOptions } from "../../inputs/source/scan.js";
import type { Matrix, Target } from "../../model/matrix.js";
import type { Source } from "../../model/source.js";
import type { Session } from "../session.js";
import type { SourcePackage } from "./assignments.js";

/** Reads every source of the matrix, selected or not: only debian/control tells who makes what. */
export function packageReader(
  session: Session,
  matrix: Matrix,
  { out, prepare, ...options }: Pick<ScanOptions, "signal" | "onScan"> & { out?: string; prepare?: Preparer },
): (selected: [Target, ...Target[]]) => Promise<SourcePackage[]> {
  const { cache, pool } = session.workspace;
  let anyTarget: Target;
  const inContainer: InContainer = async (...given) =>
    (await import("../build/plain-image.js")).runInPlainImage(session, anyTarget, ...given);
  const exclude = [...ownFiles(matrix), matrix.out, ...(out ? [out] : [])];
  const readers = matrix.packages.map((spec) => ({
    spec,
    read: sourceReader(spec, { cache, pool, exclude, inContainer, ...options }, prepare),
  }));
  return async (selected) => {
    const [{ release }] = selected;
    anyTarget ??= selected[0];
    const siblings = readers.some(({ spec }) => spec.prepare)
      ? matrix.targets.filter(
          ({ release: own }) => own.distro === release.distro && own.codename === release.codename,
        )
      : selected;
    const lead = siblings.find((target) => target.lead) ?? selected[0];
    const readOne = async ({ spec, read }: (typeof readers)[number]): Promise<SourcePackage> => {
      // With several sources, a build of any architecture may turn out to be needed.
      const others =
        spec.prepare?.each === "target"
          ? (readers.length > 1 ? siblings : selected).filter((target) => target !== lead)
          : [];
      const [source, ...own] = await Promise.all([lead, ...others].map((target) => read(release, target)));
      return {
        spec,
        source: source as Source,
        ...(own.length > 0 && {
          sources: new Map(others.map((target, index) => [target, own[index] as Source])),
        }),
      };
    };
    const sourcePackages = await Promise.all(readers.map(readOne));
    refuseTwins(sourcePackages.filter(({ source }) => !source.isUnprepared));
    return sourcePackages;
  };
}

export function nameOf({ source }: SourcePackage): string {
  return source.packaging.name;
}

/** Every name that -p was given must be a source's. */
export function checkPackageNames(wanted: string[], sourcePackages: SourcePackage[]): void {
  const names = new Set(sourcePackages.map(nameOf));
  const unknown = wanted.find((name) => !names.has(name));
  if (unknown === undefined || sourcePackages.some(({ source }) => source.isUnprepared)) return;
  const maker = sourcePackages.find(({ source }) =>
    source.packaging.binaries.some(({ name }) => name === unknown),
  );
  const meant = maker ? nameOf(maker) : closest(unknown, names);
  throw new DebfarmError("input", {
    kind: "no-such-package",
    message: `${quote(unknown)} is not a source package of this matrix${meant ? `; did you mean "${meant}"?` : ""}`,
    hint: `-p takes the name after "Source:" in debian/control: ${listed([...names])}.`,
  });
}

function refuseTwins(sourcePackages: SourcePackage[]): void {
  const known = new Map<string, SourcePackage>();
  for (const sourcePackage of sourcePackages) {
    const twin = known.get(nameOf(sourcePackage));
    if (twin) {
      throw new DebfarmError("input", {
        kind: "duplicate-package",
        message: `\`packages\` has the source package ${nameOf(sourcePackage)} twice: in ${twin.spec.path} and in ${sourcePackage.spec.path}`,
        hint: "Remove one, or rename it in its debian/control and debian/changelog.",
        place: sourcePackage.spec.place,
      });
    }
    known.set(nameOf(sourcePackage), sourcePackage);
  }
}

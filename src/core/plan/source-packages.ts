import { dirname, join, parse } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { closest } from "../../base/suggest.js";
import { listed } from "../../base/wording.js";
import { quote } from "../../inputs/matrix/problems.js";
import { sourceReader } from "../../inputs/source/read.js";
import type { Release } from "../../model/distros/release.js";
import type { Matrix } from "../../model/matrix.js";
import type { Services } from "../../system/workspace.js";
import type { Member } from "./assignments.js";

/** Reads every source of the matrix, selected or not: only debian/control tells who makes what. */
export function memberReader(
  { cache, pool }: Services,
  matrix: Matrix,
  { out, signal }: { out?: string; signal: AbortSignal },
): (release: Release) => Promise<Member[]> {
  const exclude = [...ownFiles(matrix), matrix.out, ...(out ? [out] : [])];
  const readers = matrix.packages.map((spec) => ({
    spec,
    read: sourceReader(spec, { cache, pool, exclude, signal }),
  }));
  return async (release) => {
    const members = await Promise.all(
      readers.map(async ({ spec, read }) => ({ spec, source: await read(release) })),
    );
    refuseTwins(members);
    return members;
  };
}

export function nameOf({ source }: Member): string {
  return source.packaging.name;
}

/** Every name that -p was given must be a source's. */
export function checkPackageNames(wanted: string[], members: Member[]): void {
  const names = new Set(members.map(nameOf));
  const unknown = wanted.find((name) => !names.has(name));
  if (unknown === undefined) return;
  const maker = members.find(({ source }) => source.packaging.binaries.some(({ name }) => name === unknown));
  const meant = maker ? nameOf(maker) : closest(unknown, names);
  throw new DebfarmError("input", {
    kind: "no-such-package",
    message: `${quote(unknown)} is not a source package of this matrix${meant ? `; did you mean "${meant}"?` : ""}`,
    hint: `-p takes the name after "Source:" in debian/control: ${listed([...names])}.`,
  });
}

function refuseTwins(members: Member[]): void {
  const known = new Map<string, Member>();
  for (const member of members) {
    const twin = known.get(nameOf(member));
    if (twin) {
      throw new DebfarmError("input", {
        kind: "duplicate-package",
        message: `\`packages\` has the source package ${nameOf(member)} twice: in ${twin.spec.path} and in ${member.spec.path}`,
        hint: "Remove one, or rename it in its debian/control and debian/changelog.",
        place: member.spec.place,
      });
    }
    known.set(nameOf(member), member);
  }
}

/** The matrix file and its lock file. */
function ownFiles({ file }: Matrix): string[] {
  return file ? [file, join(dirname(file), `${parse(file).name}.lock`)] : [];
}

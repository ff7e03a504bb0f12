import { join } from "node:path";
import type { Failure } from "../../base/failure.js";
import { type Relation, satisfies } from "../../model/debian/relations.js";
import { compareVersions } from "../../model/debian/version.js";
import { releaseName, type Target } from "../../model/matrix.js";
import type { Packaging } from "../../model/source.js";
import { type Complaint, readComplaints } from "./complaints.js";

const COMPAT = "debhelper-compat";

export const NOT_CROSS =
  "Build it with `--foreign auto` (or `foreign: auto` in the matrix), which needs no help from the package.";

export interface UnmetEvidence {
  target: Target;
  /** What a failed `apt-get -s build-dep` printed, in the C locale. */
  aptOutput: string;
  packaging: Pick<Packaging, "name" | "relations" | "folder">;
  /** The versions that the release has of each name, those that packages provide included. */
  available: (names: string[]) => Promise<Record<string, string[]>>;
}

type Versions = (relation: Relation) => string[];

/** The packages that apt could not install, by the names under which another pocket may have them. */
export function unmetNames(aptOutput: string): string[] {
  const wanted = readComplaints(aptOutput).filter(({ conflict }) => !conflict);
  return [...new Set(namesIn(wanted).map((name) => (name === COMPAT ? "debhelper" : name)))];
}

/** Names each relation that apt could not meet, and what the release has instead. */
export async function explainUnmet(evidence: UnmetEvidence): Promise<Failure> {
  const { target, aptOutput, packaging } = evidence;
  const output = aptOutput
    .replaceAll("./request.dsc", packaging.name)
    .split(/\r?\n/)
    .filter((line) => line.trim() !== "");
  const start = output.findIndex((line) => /have unmet dependencies|^E: /.test(line));
  const failure = {
    kind: "unmet-dependency",
    phase: "deps" as const,
    place: { file: join(packaging.folder, "control") },
    // apt's own lines would only repeat most of the messages below.
    lines: [],
  };
  const lines = start < 0 ? output.slice(-15) : output.slice(start, start + 15);
  const complaints = readComplaints(aptOutput);
  if (complaints.length === 0) {
    const error = output.find((line) => line.startsWith("E: "))?.slice("E: ".length) ?? "it gave no reason";
    return {
      ...failure,
      lines,
      message: `apt cannot install the build dependencies: ${error}`,
      hint: "Check Build-Depends, and `install` and `repos` in the matrix.",
    };
  }

  const known = new Map(Object.entries(await evidence.available(namesIn(complaints))));
  const versions: Versions = ({ name }) => [...new Set(known.get(name))].sort(compareVersions);
  // apt also lists relations that fail only because others do; those that nothing can meet are the cause.
  const lacking = complaints.filter(
    ({ conflict, alternatives }) =>
      !conflict && !alternatives.some((one) => versions(one).some((version) => satisfies(version, one))),
  );
  const release = releaseName(target);
  const fromMatrix = target.settings.install.map(firstName);
  const isFromMatrix = ({ owner, alternatives }: Complaint): boolean =>
    !owner && fromMatrix.includes(alternatives[0]?.name ?? "");
  const reasons = lacking.map((complaint) =>
    describeLack(
      isFromMatrix(complaint) ? { ...complaint, owner: "the matrix's `install`" } : complaint,
      versions,
      release,
    ),
  );
  const lack = [
    ...(reasons.length > 1 ? ["the build dependencies cannot be installed:"] : []),
    ...reasons,
  ].join("\n");
  const relations = lacking.flatMap(({ alternatives }) => alternatives);

  const compat = relations.find(({ name }) => name === COMPAT);
  if (compat && versions(compat).length > 0) {
    return { ...failure, kind: COMPAT, message: lack, hint: compatHint(compat, versions) };
  }
  const cross = complaints.some(({ alternatives }) =>
    alternatives.some((one) => one.qualifier === target.arch),
  );
  const opening = cross ? `this package cannot be cross-built for ${target.arch}: ` : "";
  if (lacking.length > 0) {
    const isMatrixAlone = lacking.every(isFromMatrix);
    const hint = lackHint(relations, versions, evidence, isMatrixAlone ? "`install`" : "Build-Depends");
    return { ...failure, ...(isMatrixAlone && { place: target.place }), message: opening + lack, hint };
  }
  return {
    ...failure,
    lines,
    message: `${opening}the build dependencies cannot be installed together in ${release}:${complaints.length > 1 ? "\n" : " "}${complaints.map(describe).join("\n")}`,
    hint: cross
      ? `${NOT_CROSS} To keep cross-building, mark the dependencies that only run during the build \`:native\`.`
      : "Look for two packages that conflict in Build-Depends, Build-Conflicts and the matrix's `install`, and drop one.",
  };
}

function namesIn(complaints: Complaint[]): string[] {
  return [...new Set(complaints.flatMap(({ alternatives }) => alternatives.map(({ name }) => name)))];
}

function firstName(relation: string): string {
  return /[a-z0-9+.-]+/.exec(relation)?.[0] ?? "";
}

function written({ name, qualifier, operator, version }: Relation): string {
  return `${name}${qualifier ? `:${qualifier}` : ""}${operator ? ` (${operator} ${version})` : ""}`;
}

function describe({ owner, conflict, alternatives }: Complaint): string {
  return `${owner ?? "the build"} ${conflict ? "conflicts with" : "needs"} ${alternatives.map(written).join(" | ")}`;
}

function describeLack(complaint: Complaint, versions: Versions, release: string): string {
  const { alternatives } = complaint;
  const has = alternatives.flatMap((one) => {
    const found = versions(one);
    if (found.length === 0) return [];
    if (one.name === COMPAT) return `levels ${found[0]} to ${found.at(-1)}`;
    return `${one.name} ${found.join(" and ")}`;
  });
  const none = alternatives.length > 1 ? "none of them" : "no such package";
  return `${describe(complaint)}, but ${release} has ${has.length > 0 ? has.join(", ") : none}`;
}

function compatHint(relation: Relation, versions: Versions): string {
  const levels = versions(relation);
  const tooHigh = compareVersions(relation.version ?? "0", levels.at(-1) ?? "0") > 0;
  const fix = `Use \`${COMPAT} (= ${levels.at(-1)})\` in Build-Depends, the highest level there.`;
  return tooHigh
    ? `${fix} Or add backports to \`pockets\` in the matrix, if they have a newer debhelper.`
    : fix;
}

function lackHint(
  relations: Relation[],
  versions: Versions,
  { target, packaging }: UnmetEvidence,
  field: string,
): string {
  for (const relation of relations) {
    const { name, operator, version } = relation;
    const suffixed = versions(relation).find((found) => found.startsWith(`${version}~`));
    if (suffixed && (operator === ">=" || operator === "=")) {
      return `A \`~\` suffix sorts below the plain version, so ${suffixed} is older than ${version}. Write \`${name} (>= ${version}~)\`, or build ${name} with \`version: "{{version}}"\`.`;
    }
  }
  const first = relations.every((relation) => versions(relation).length === 0)
    ? `Check the name, or give an alternative (\`a | b\`) in ${field}.`
    : `Relax the version in ${field} if the package allows it.`;
  const unmet = Object.values(packaging.relations)
    .flatMap((text) => text.split(","))
    .filter((text) => relations.some(({ name }) => name === firstName(text)));
  const profiles = [...new Set(unmet.flatMap((text) => /<!([\w.+-]+)/.exec(text)?.[1] ?? []))];
  const without =
    profiles.length > 0
      ? ` \`profiles: [${profiles.join(", ")}]\` in the matrix builds without what is marked optional.`
      : "";
  return `${first}${without} Or get the package from elsewhere in the matrix: \`pockets\` (backports), \`components\`, \`repos\`, or \`install: [path/to/file.deb]\`. Or leave this target out with \`exclude: [${target.id}]\`.`;
}

// Puts the outcome of a comparison into words.
import { join } from "node:path";
import type { Failure } from "../../base/failure.js";
import { listed } from "../../base/wording.js";
import type { ComparedFile, Verification } from "../../model/verification.js";
import type { Originals } from "./originals.js";

const MOST_MEMBERS_SHOWN = 20;

export interface Evidence extends Verification {
  originals: Originals;
  out: string;
  /** What the first build is known to have had that the rebuild has not: other files, settings or packages. */
  changes: string[];
}

/** Undefined if the build is reproduced. */
export function failureOf(evidence: Evidence): Failure | undefined {
  const { files, originals, changes } = evidence;
  const isExcused = ({ outcome, name }: ComparedFile): boolean =>
    outcome === "missing" && originals.mayLack(name);
  const wrong = files.filter((file) => file.outcome !== "identical" && !isExcused(file));
  if (wrong.length === 0) return undefined;
  const isOnlyMissing = wrong.every(({ outcome }) => outcome === "missing");
  return {
    kind: changes.length > 0 ? "inputs-changed" : isOnlyMissing ? "nothing-to-compare" : "not-reproducible",
    phase: "compare",
    message: wrong.map((file) => sentenceFor(file, originals)).join("; "),
    lines: wrong.flatMap((file) => linesFor(file, evidence.out)),
    hint: hintFor(evidence, isOnlyMissing),
  };
}

function sentenceFor({ name, outcome, members }: ComparedFile, { folder }: Originals): string {
  if (outcome === "missing") return `${name} is not in ${folder}`;
  if (outcome === "not-rebuilt") return `the rebuild did not make ${name}`;
  if (!members) return `${name} differs`;
  if (members.length === 0) return `${name} has the same files, in another order or packed another way`;
  const paths = members.map(({ path }) => path);
  return `${name} differs in ${listed(paths, 3)}`;
}

function linesFor({ name, outcome, members = [], report }: ComparedFile, out: string): string[] {
  if (outcome !== "different") return [];
  const hidden = members.length - MOST_MEMBERS_SHOWN;
  const details = [
    ...members.slice(0, MOST_MEMBERS_SHOWN).map(({ path, how }) => `${path}: ${how}`),
    ...(hidden > 0 ? [`and ${hidden} more, which verify.json lists`] : []),
    ...(report ? [`diffoscope's report: ${join(out, report)}`] : []),
  ];
  return details.length > 0 ? [name, ...details.map((line) => `  ${line}`)] : [];
}

function hintFor({ changes, varied }: Evidence, isOnlyMissing: boolean): string {
  if (changes.length > 0)
    return `The two builds did not have the same inputs: ${changes.join("; ")}. Verify from the commit that was built, with --locked if it has a lock file, or build again first.`;
  if (isOnlyMissing) return "Check the version, or select only the targets and packages that the folder has.";
  const usual =
    "Usual causes are dates that ignore SOURCE_DATE_EPOCH, unsorted lists of files and random values.";
  return varied.length > 0 ? `${usual} To narrow it down, rule some out: --same ${varied.join(",")}.` : usual;
}

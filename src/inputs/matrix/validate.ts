import type * as z from "zod/mini";
import { didYouMean, type Problems, quote } from "./problems.js";
import { type MatrixFile, matrixSchema, SETTING_KEYS } from "./schema.js";
import { type Path, removeTrees, type Tree, toPlain, treeAt, treesAlong } from "./tree.js";

type Issue = z.core.$ZodIssue;

/** An issue about one value, with the other kinds of value that could have stood there. */
interface Finding {
  issue: Issue;
  path: Path;
  expected: string[];
}

const KINDS: Record<string, string> = {
  string: "a single value",
  array: "a list",
  object: "a map",
  record: "a map",
};

/**
 * Checks the tree against the schema. What is wrong is noted and taken out of the tree, so that the
 * checks that follow can still find the mistakes in the rest.
 */
export function validate(tree: Tree, problems: Problems): MatrixFile {
  for (let isFirstRound = true; ; isFirstRound = false) {
    const result = matrixSchema.safeParse(toPlain(tree));
    if (result.success) return result.data;
    const findings = result.error.issues.flatMap((issue) => unfold(issue, []));
    // Later rounds find only the gaps that the first one left, so they are not reported.
    if (isFirstRound) for (const finding of findings) report(finding, tree, problems);
    const wrong = new Set(findings.map(({ path }) => treeAt(tree, ...path)));
    if (wrong.has(tree)) Object.assign(tree, { value: new Map(), damaged: true });
    else removeTrees(tree, wrong);
  }
}

/** Of a union's branches, only the one for the kind of value that was written has something to say. */
function unfold(issue: Issue, above: Path): Finding[] {
  const path = [...above, ...issue.path];
  if (issue.code === "unrecognized_keys")
    return issue.keys.map((key) => ({ issue, path: [...path, key], expected: [] }));
  if (issue.code === "invalid_type") return [{ issue, path, expected: [issue.expected] }];
  if (issue.code !== "invalid_union") return [{ issue, path, expected: [] }];
  const branches = issue.errors.map((branch) => branch.flatMap((each) => unfold(each, path)));
  const isOtherKind = (finding: Finding): boolean =>
    finding.expected.length > 0 && finding.path.length === path.length;
  const fitting = branches.find((branch) => !branch.some(isOtherKind));
  return fitting ?? [{ issue, path, expected: branches.flat().flatMap(({ expected }) => expected) }];
}

function report({ issue, path, expected }: Finding, root: Tree, problems: Problems): void {
  const { value, place, keyPlace = place, damaged } = treeAt(root, ...path);
  const name = String(path.findLast((key) => typeof key === "string") ?? "");
  if (issue.code === "unrecognized_keys") {
    problems.add(keyPlace, ...unknownKey(name, issue.message, path.length === 1));
  } else if (treesAlong(root, path).length <= path.length) {
    problems.add(place, `${quote(name)} is missing here`);
  } else if (expected.length > 0) {
    const subject =
      path.length === 0
        ? "the file"
        : `${typeof path.at(-1) === "number" ? "an item of " : ""}${quote(name)}`;
    const kinds = [...new Set(expected.map((kind) => KINDS[kind]))].join(" or ");
    const hint = expected.includes("string")
      ? undefined
      : "A map has lines like `name: value`, with a space after the colon.";
    if (!damaged) problems.add(place, `${subject} must be ${kinds}, but is ${kindOf(value)}`, hint);
  } else {
    const cause = (issue.code === "invalid_key" && issue.issues[0]) || issue;
    problems.add(
      cause === issue ? place : keyPlace,
      cause.message,
      cause.code === "custom" ? cause.params?.hint : undefined,
    );
  }
}

function kindOf(value: Tree["value"]): string {
  if (value instanceof Map) return "a map";
  if (Array.isArray(value)) return "a list";
  return value === undefined ? "empty" : "a single value";
}

function unknownKey(name: string, known: string, isAtTop: boolean): [message: string, hint: string] {
  if (isAtTop && SETTING_KEYS.includes(name)) {
    return [
      `${quote(name)} cannot stand at the top of the file`,
      "Move it under `defaults`, or onto a target.",
    ];
  }
  const keys = known.split(", ");
  const meant = name === "release" || name === "suite" ? "codename" : name;
  return [
    `unknown key ${quote(name)}${didYouMean(name, keys) || didYouMean(meant, keys)}`,
    `The keys here are: ${known}.`,
  ];
}

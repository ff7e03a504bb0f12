import { listed } from "../../../base/wording.js";
import type { CheckItem, Verdict } from "../../../model/checks.js";
import type { Outcome } from "../container.js";
import type { TestGroup } from "./suite.js";

const MOST_LINES = 12;
/** autopkgtest's exit codes for: all passed; some were skipped; all were skipped or superficial. */
const GOOD_CODES = [0, 2, 8];
/** The exit code of dockerfiles/check/autopkgtest.sh for dependencies that cannot be installed. */
const INSTALL_FAILED = 100;
const SUMMARY_LINE = /^(\S+) +(PASS|FAIL|SKIP|FLAKY)\b ?(.*)$/gm;
const OUTCOMES: Record<string, CheckItem["outcome"]> = {
  PASS: "passed",
  FAIL: "failed",
  SKIP: "skipped",
  FLAKY: "skipped",
};

export interface GroupResult {
  items: CheckItem[];
  /** The last lines of output, if a test failed. */
  lines?: string[];
  hint?: string;
}

export function sameForAll(names: string[], outcome: CheckItem["outcome"], detail: string): GroupResult {
  return { items: names.map((name) => ({ name, outcome, detail })) };
}

/** A test that the summary does not mention has failed, and so has a run whose status says so. */
export function readOutcome({ names }: TestGroup, { code, results, lines }: Outcome): GroupResult {
  const summary = results.get("summary") ?? "";
  const reported = new Map<string, CheckItem>();
  for (const [, name = "", word = "", rest = ""] of summary.matchAll(SUMMARY_LINE)) {
    const detail = word === "FLAKY" ? `it is flaky, and failed: ${rest}` : rest;
    reported.set(name, {
      name,
      outcome: OUTCOMES[word] ?? "failed",
      ...(detail && { detail: detail.slice(0, 300) }),
    });
  }
  const brokeOff =
    code === INSTALL_FAILED
      ? "its dependencies could not be installed"
      : (/^(?:erroneous package|testbed failure): (.{1,300})/m.exec(summary)?.[1] ??
        `autopkgtest ended with status ${code}`);
  // A stanza that autopkgtest cannot use is skipped under the name `*`.
  const items = names.map(
    (name): CheckItem => ({
      ...(reported.get(name) ?? reported.get("*") ?? { outcome: "failed", detail: brokeOff }),
      name,
    }),
  );
  const failed = items.find(({ outcome }) => outcome === "failed");
  if (failed) return { items, lines: outputOf(failed.name, lines) };
  return GOOD_CODES.includes(code)
    ? { items }
    : { ...sameForAll(names, "failed", brokeOff), lines: lines.slice(-MOST_LINES) };
}

/** The end of what a test printed. */
function outputOf(name: string, lines: string[]): string[] {
  const start = lines.findIndex((line) => line.includes(`test ${name}: [---`));
  const end = lines.findIndex((line) => line.includes(`test ${name}: ---`));
  return (start < end ? lines.slice(start + 1, end) : lines).slice(-MOST_LINES);
}

export function verdictOf(results: GroupResult[]): Verdict {
  const items = results.flatMap((result) => result.items);
  const having = (outcome: CheckItem["outcome"]): CheckItem[] =>
    items.filter((item) => item.outcome === outcome);
  const summary = (["passed", "failed", "skipped"] as const)
    .filter((outcome) => having(outcome).length > 0)
    .map((outcome) => `${having(outcome).length} ${outcome}`)
    .join(", ");
  const [first, ...more] = having("failed");
  if (!first) return { status: having("passed").length > 0 ? "passed" : "skipped", summary, items };
  const { lines, hint } = results.find((result) => result.items.includes(first)) ?? {};
  const names = more.map(({ name }) => name);
  const others = names.length > 0 ? `; so did ${listed(names, 5)}` : "";
  const error = {
    kind: "autopkgtest-failed",
    message: `the test ${first.name} failed: ${first.detail}${others}`,
    lines,
    hint:
      hint ??
      (first.detail?.startsWith("stderr:")
        ? "A test may write to standard error only with `Restrictions: allow-stderr`."
        : undefined),
  };
  return { status: "failed", summary, items, error };
}

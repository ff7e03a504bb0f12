import type { Diagnosis } from "../evidence.js";
import { some, withOtherStrategy } from "../evidence.js";
import { firstCompileError, firstError, quote } from "../first-error.js";
import { TESTS_FAILED } from "../log-patterns.js";
import { NEEDS_ROOT } from "./root.js";

/** How test runners name a test that failed. */
const FAILED_TEST = [
  /^(?:FAIL|XPASS): (\S+)/, // Automake, unittest
  /^FAILED (\S+::\S+)/, // pytest
  /Test +#\d+: (\S+) \.+ ?\*\*\*(?!Skipped)/, // CTest
  /^ *\d+\/\d+ (\S.*?) +(?:FAIL|TIMEOUT|ERROR) /, // Meson
  /^not ok \d+ (?:- )?([^#]+)$/, // TAP
  /^(\S+\.t) +\(Wstat: /, // prove
  /^ *--- FAIL: (\S+)/, // Go
  /^test (\S+) \.\.\. FAILED/, // Cargo
];

function failedTest(line: string): string | undefined {
  return FAILED_TEST.map((pattern) => pattern.exec(line)?.[1]).find((name) => name !== undefined);
}

export const TESTS: Diagnosis = {
  kind: "tests-failed",
  patterns: [{ line: TESTS_FAILED }],
  explain: ({ lines }, { selection, strategy }) => {
    const names = [...new Set(lines.flatMap((line) => failedTest(line) ?? []))];
    const named = names.length > 0 && firstCompileError(lines) < 0;
    const shown = named ? lines.findIndex((line) => failedTest(line) !== undefined) : firstError(lines);
    const needsRoot = lines.some((line) => NEEDS_ROOT.test(line));
    const root = needsRoot ? "Some want root, which tests never have; try them under `fakeroot`. " : "";
    return {
      message: `the package's tests failed: ${named ? some(names) : quote(lines, shown)}`,
      hint: withOtherStrategy(
        `${root}Run them again in \`debfarm shell ${selection}\`, or skip them with \`options: [nocheck]\` in the matrix.`,
        strategy,
      ),
      shown,
    };
  },
};

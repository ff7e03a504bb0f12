import type { Failure } from "../../base/failure.js";
import type { Evidence, LinePattern, Match } from "./evidence.js";
import { submoduleAdvice, withOtherStrategy } from "./evidence.js";
import { around, firstCompileError, firstError, quote } from "./first-error.js";
import { limitReached } from "./limits.js";
import { FATAL, failingStep, GAP, HARMLESS } from "./log-patterns.js";
import { DIAGNOSES } from "./table.js";

const phase = "build";

/** Says why a build failed and what to do next. */
export async function diagnose(evidence: Evidence): Promise<Failure> {
  const { strategy } = evidence;
  const lines = failingStep(evidence.lines);
  const limit = limitReached(evidence);
  if (limit) return { ...limit, phase, lines: lines.slice(-10) };

  // Listing the work tree is slow, so it is done at most once. If it fails, the diagnosis goes on without it.
  let listing: Promise<string[]> | undefined;
  const unstaged = (): Promise<string[]> => (listing ??= evidence.source.unstaged().catch(() => []));
  const source = { ...evidence.source, unstaged };

  for (const { kind, strategies, patterns, explain } of DIAGNOSES) {
    if (strategies && !strategies.includes(strategy)) continue;
    for (const match of patterns.flatMap((pattern) => matchesOf(pattern, lines))) {
      const explanation = await explain(match, { ...evidence, source });
      if (!explanation) continue;
      const { shown = match.index, ...words } = explanation;
      return { kind, phase, ...words, lines: around(lines, shown) };
    }
  }
  return unknown(lines, evidence);
}

function matchesOf(pattern: LinePattern, lines: string[]): Match[] {
  // Beside a compiler's error, a line that healthy builds print too is not the cause.
  if (pattern.within !== undefined && firstCompileError(lines) >= 0) return [];
  const found = lines.flatMap((line, index) => {
    const match = pattern.line.exec(line);
    if (!match || (HARMLESS.test(line) && !pattern.warns) || !isFollowedByFailure(pattern, lines, index))
      return [];
    return [{ index, subject: match.slice(1).find((group) => group !== undefined) ?? "", line, lines }];
  });
  // Of such lines, the one nearest to the failure is the likeliest.
  return pattern.within === undefined ? found : found.reverse();
}

function isFollowedByFailure({ within, followedBy }: LinePattern, lines: string[], index: number): boolean {
  if (within === undefined) return true;
  for (const line of lines.slice(index, index + within + 1)) {
    if (line === GAP) return false;
    if ((followedBy ?? FATAL).test(line)) return true;
  }
  // If the output simply ends here, the build has failed as well.
  return followedBy === undefined && index + within >= lines.length;
}

function unknown(lines: string[], { selection, strategy, source }: Evidence): Failure {
  const index = firstError(lines);
  const next = `\`debfarm logs ${selection}\` has the whole log, and \`debfarm shell ${selection}\` opens the tree that the build left.`;
  return {
    kind: "build-failed",
    phase,
    message: index < 0 ? "the build phase failed and printed nothing" : quote(lines, index),
    hint: withOtherStrategy(submoduleAdvice(source) + next, strategy),
    lines: around(lines, index),
  };
}

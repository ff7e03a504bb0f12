import type { BuildState, LiveStatus, RunState } from "../../../src/model/run-state.js";
import { countByStatus, formatDuration } from "../format.js";
import { printableLine } from "../printable.js";
import { type Style, statusStyle, statusSymbol } from "../theme.js";
import { fractionDone, secondsLeftOverall } from "./estimate.js";
import { bar, glyphs, type Look } from "./look.js";
import { firstFitting, type Span, span, spread, totalWidth } from "./spans.js";

/** Shows what is being built, how many builds are in each state, and the overall progress. */
export function headerRows(state: RunState, width: number, look: Look): Span[][] {
  return [title(state.builds, width, look), progress(state, width, look)];
}

function title(builds: BuildState[], width: number, { theme }: Look): Span[] {
  const packages = [...new Set(builds.map((build) => build.package))];
  const name = [
    span("debfarm", "bold", "cyan"),
    span(`  ${packages.length > 1 ? `${packages.length} packages` : (packages[0] ?? "")}`, "bold"),
  ];
  const counts = (spelled: (status: string) => boolean): Span[] =>
    countByStatus(builds).map(({ status, count }) =>
      span(
        `  ${statusSymbol(theme, status)} ${count}${spelled(status) ? ` ${status}` : ""}`,
        statusStyle(status),
      ),
    );
  const fitting = firstFitting(
    width - totalWidth(name),
    counts(() => true),
    counts((status) => ["built", "failed", "running"].includes(status)),
    counts((status) => status === "failed"),
    counts(() => false),
    [],
  );
  return spread(name, fitting, width, theme);
}

function progress(
  { builds, startedAt, finishedAt, watching }: RunState,
  width: number,
  { theme, now }: Look,
): Span[] {
  if (watching?.problem) return spread([span(printableLine(watching.problem), "red")], [], width, theme);
  const share = (style: Style, ...statuses: LiveStatus[]): { fraction: number; style: Style } => {
    const counted = builds.filter(({ status }) => statuses.includes(status));
    const done = counted.reduce((sum, build) => sum + (fractionDone(build, now) ?? 0), 0);
    return { fraction: done / (builds.length || 1), style };
  };
  const left = secondsLeftOverall(builds, now);
  const facts = [
    `${builds.filter(({ result }) => result).length}/${builds.length} done`,
    formatDuration(((finishedAt ?? now) - (startedAt ?? now)) / 1000),
    ...(watching ? ["watching for changes"] : []),
    ...(left === undefined ? [] : [`~${formatDuration(Math.ceil(left))} left`]),
  ];
  const text = `  ${facts.join(` ${glyphs(theme).dot} `)}`;
  const parts = [
    share("green", "built", "reused", "skipped"),
    share("red", "failed"),
    share("yellow", "cancelled"),
    share("cyan", "queued", "waiting", "running"),
  ];
  return [...bar(parts, Math.max(0, width - text.length), theme), span(text)];
}

import type { BuildState } from "../../../src/model/run-state.js";
import { formatSize } from "../format.js";
import { buildTitle } from "./cell.js";
import { pageSize } from "./layout.js";
import { literalPattern } from "./log-search.js";
import { glyphs, type Look, logLineStyle } from "./look.js";
import { MATCH_GUTTER, type Page } from "./pager.js";
import { displayText, type Span, sliceSpans, span, spread } from "./spans.js";
import type { Size } from "./terminal.js";

/** Draws a page of the log. It has no side borders, so that lines can be copied with the mouse. */
export function fullLogRows(build: BuildState, page: Page, size: Size, look: Look): Span[][] {
  const { theme } = look;
  const { columns, rows: height } = pageSize(size);
  const rule = span(glyphs(theme).rule, "dim");
  const title = spread(
    [rule, span(" "), ...buildTitle(build, look), span(" ")],
    [span(` ${position(page).join(` ${glyphs(theme).dot} `)} `, "cyan"), rule],
    columns,
    theme,
    rule,
  );
  const lines = page.rows.map(({ start, text }) => {
    const shown = sliceSpans(
      highlighted(displayText(text), page.query),
      page.shift,
      page.shift + columns + 1,
    );
    if (page.match === undefined) return shown;
    const gutter = start === page.match ? glyphs(theme).pointer : "";
    return [span(gutter.padEnd(MATCH_GUTTER), "bold", "yellow"), ...shown];
  });
  if (lines.length === 0) lines.push([span("This build has no log yet.", "dim")]);
  const body = Array.from({ length: height }, (_, index) => lines[index] ?? []);
  return [title, ...body];
}

function position({ rows, fileSize, following, shift }: Page): string[] {
  const percent = Math.floor((100 * (rows.at(-1)?.end ?? 0)) / (fileSize || 1));
  return [
    ...(shift > 0 ? [`column ${shift + 1}`] : []),
    formatSize(fileSize),
    following ? "following" : `${percent}%`,
  ];
}

function highlighted(line: string, query: string | undefined): Span[] {
  const style = logLineStyle(line);
  if (!query) return [span(line, style)];
  const pieces = line.split(new RegExp(`(${literalPattern(query).source})`));
  return pieces.map((piece, index) =>
    index % 2 === 1 ? span(piece, "inverse", "yellow") : span(piece, style),
  );
}

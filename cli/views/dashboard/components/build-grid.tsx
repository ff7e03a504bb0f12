import { Box, type BoxProps } from "ink";
import type { ReactElement } from "react";
import type { BuildState } from "../../../../src/model/run-state.js";
import type { Theme } from "../../theme.js";
import { detailLine, headline, singleLine } from "../cell.js";
import type { Grid, GridRow } from "../grid.js";
import { type Layout, within } from "../layout.js";
import { glyphs, type Look } from "../look.js";
import { type Span, span, spread } from "../spans.js";
import { Rows } from "./panel.js";

const ASCII_SELECTED = {
  topLeft: "#",
  top: "=",
  topRight: "#",
  right: "#",
  bottomRight: "#",
  bottom: "=",
  bottomLeft: "#",
  left: "#",
};

interface GridProps {
  grid: Grid;
  layout: Layout;
  selected?: BuildState;
  width: number;
  look: Look;
}

/** Draws the builds with a row for each release and a column for each architecture. */
export function BuildGrid({ grid, layout, selected, width, look }: GridProps): ReactElement {
  const { theme } = look;
  const { labelWidth, cellWidth, density } = layout;
  const indent = density === "card" ? "  " : " ";
  const architectures = within(grid.architectures, layout.columns).flatMap((name) =>
    spread([span(indent + name, "bold")], [], cellWidth, theme),
  );
  const label = (row: GridRow): Span => span(layout.shortLabels ? row.shortLabel : row.label, "bold");
  const Cell = density === "card" ? Card : BareCell;
  return (
    <Box flexDirection="column" flexShrink={0}>
      <Rows rows={[[span(" ".repeat(labelWidth)), ...architectures]]} width={width} theme={theme} />
      {within(grid.rows, layout.rows).map((row) => (
        <Box key={row.label} flexShrink={0}>
          <Box width={labelWidth} paddingTop={density === "card" ? 1 : 0} flexShrink={0}>
            <Rows rows={[[label(row)]]} width={labelWidth - 1} theme={theme} />
          </Box>
          {within(grid.architectures, layout.columns).map((name, index) => {
            const build = row.cells[layout.columns.first + index];
            if (!build) return <Box key={name} width={cellWidth} flexShrink={0} />;
            return (
              <Cell key={name} build={build} selected={build === selected} layout={layout} look={look} />
            );
          })}
        </Box>
      ))}
      {layout.scrolls && <Rows rows={[offScreenCounts(grid, layout, theme)]} width={width} theme={theme} />}
    </Box>
  );
}

interface CellProps {
  build: BuildState;
  selected: boolean;
  layout: Layout;
  look: Look;
}

function Card({ build, selected, layout, look }: CellProps): ReactElement {
  const { theme } = look;
  const width = layout.cellWidth - 4;
  const rows = [headline(build, width, look), detailLine(build, width, look)];
  const colour = build.status === "failed" ? "red" : selected ? "cyan" : undefined;
  return (
    <Box
      width={layout.cellWidth}
      flexShrink={0}
      paddingX={1}
      borderStyle={borderStyle(theme, selected)}
      borderColor={theme.colour ? colour : undefined}
      borderDimColor={theme.colour && !colour}
    >
      <Rows rows={rows} width={width} theme={theme} />
    </Box>
  );
}

function borderStyle({ unicode }: Theme, selected: boolean): BoxProps["borderStyle"] {
  if (unicode) return selected ? "bold" : "round";
  return selected ? ASCII_SELECTED : "classic";
}

function BareCell({ build, selected, layout, look }: CellProps): ReactElement {
  const width = layout.cellWidth - 1 - gapAfter(layout.cellWidth);
  const first = (layout.density === "single" ? singleLine : headline)(build, width, look);
  const marked = first.map(({ text }) => span(text, "inverse", build.status === "failed" ? "red" : "cyan"));
  const rows = [selected ? [span(glyphs(look.theme).pointer, "bold"), ...marked] : [span(" "), ...first]];
  if (layout.density === "double") rows.push([span(" "), ...detailLine(build, width, look)]);
  return <Rows rows={rows} width={layout.cellWidth} theme={look.theme} />;
}

/** Counts the blank columns after a cell, without the one that the next cell's pointer takes. */
function gapAfter(cellWidth: number): number {
  if (cellWidth > 16) return 2;
  return cellWidth > 10 ? 1 : 0;
}

/** Counts the builds off screen, as in "↓ 12 more (1 failed)", so that scrolling hides no failure. */
function offScreenCounts({ rows: all }: Grid, { rows, columns }: Layout, theme: Theme): Span[] {
  const cellsOf = (some: GridRow[], from?: number, to?: number): GridRow["cells"] =>
    some.flatMap(({ cells }) => cells.slice(from, to));
  const sides = {
    up: cellsOf(all.slice(0, rows.first)),
    down: cellsOf(all.slice(rows.first + rows.count)),
    left: cellsOf(within(all, rows), 0, columns.first),
    right: cellsOf(within(all, rows), columns.first + columns.count),
  };
  return (["up", "down", "left", "right"] as const).flatMap((side) => {
    const count = sides[side].filter(Boolean).length;
    const failed = sides[side].filter((build) => build?.status === "failed").length;
    if (count === 0) return [];
    return [
      span(`${glyphs(theme)[side]} ${count} more`, "dim"),
      span(failed ? ` (${failed} failed)` : "", "red"),
      span("   "),
    ];
  });
}

import type { Grid } from "./grid.js";
import type { Size } from "./terminal.js";

/** Free columns on either side. The last column must stay free: erasing a row's end would take it. */
export const MARGIN = 1;
export const SMALLEST: Size = { columns: 40, rows: 12 };

/** The header takes two rows; the architectures' names and the footer take one each. */
const FIXED_ROWS = 4;
const NARROWEST_CELL = 10;
const WIDEST_CELL = 40;
const LABEL_GAP = 1;

/** The cell styles, from the largest to the smallest. The first that fits is used. */
const DENSITIES = [
  { density: "card", height: 4, width: 24, share: 0.5 },
  { density: "double", height: 2, width: 18, share: 0.55 },
] as const;

export type Density = "card" | "double" | "single";

export interface Range {
  first: number;
  count: number;
}

export interface Layout {
  density: Density;
  shortLabels: boolean;
  labelWidth: number;
  cellWidth: number;
  rows: Range;
  columns: Range;
  /** Whether a row below the grid says what is out of sight. */
  scrolls: boolean;
  /** The height of the log pane, with its borders. */
  paneHeight: number;
}

/** Gives each build as much room as the terminal has, and scrolls the grid when even one row each is too much. */
export function layOut(grid: Grid, size: Size, selected: { row: number; column: number }): Layout {
  const width = size.columns - 2 * MARGIN;
  const height = size.rows - FIXED_ROWS;
  const columnCount = Math.max(1, grid.architectures.length);
  const widest = (key: "label" | "shortLabel"): number =>
    Math.min(Math.floor(width * 0.4), Math.max(0, ...grid.rows.map((row) => row[key].length))) + LABEL_GAP;

  const shortLabels = (width - widest("label")) / columnCount < 18;
  const labelWidth = widest(shortLabels ? "shortLabel" : "label");
  const visibleColumns = Math.min(columnCount, Math.floor((width - labelWidth) / NARROWEST_CELL));
  const cellWidth = Math.min(WIDEST_CELL, Math.floor((width - labelWidth) / visibleColumns));
  const rich = DENSITIES.find(
    (each) => cellWidth >= each.width && grid.rows.length * each.height <= height * each.share,
  );

  const gridRoom = height - Math.max(5, Math.floor(height / 3));
  const scrolls = visibleColumns < columnCount || grid.rows.length > gridRoom;
  const visibleRows = Math.min(grid.rows.length, gridRoom - Number(scrolls));
  return {
    density: rich?.density ?? "single",
    shortLabels,
    labelWidth,
    cellWidth,
    rows: around(selected.row, visibleRows, grid.rows.length),
    columns: around(selected.column, visibleColumns, columnCount),
    scrolls,
    paneHeight: height - visibleRows * (rich?.height ?? 1) - Number(scrolls),
  };
}

function around(index: number, count: number, total: number): Range {
  return { first: Math.max(0, Math.min(index - Math.floor(count / 2), total - count)), count };
}

export function within<T>(items: T[], { first, count }: Range): T[] {
  return items.slice(first, first + count);
}

/** The full log has all of the screen but a title and the keys. */
export function pageSize({ columns, rows }: Size): Size {
  return { columns: Math.max(1, columns - 2 * MARGIN), rows: Math.max(1, rows - 2) };
}

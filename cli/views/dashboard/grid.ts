import type { BuildState } from "../../../src/model/run-state.js";

export type Direction = "up" | "down" | "left" | "right";

export interface GridRow {
  label: string;
  /** The label without the distro, for narrow terminals. */
  shortLabel: string;
  /** One cell for each architecture; undefined where the matrix has no such target. */
  cells: (BuildState | undefined)[];
}

export interface Grid {
  architectures: string[];
  rows: GridRow[];
}

/** Arranges builds by release and architecture, in the matrix's order. Each package gets its own rows. */
export function arrange(builds: BuildState[]): Grid {
  const severalPackages = builds.some(({ id, target }) => id !== target);
  const architectures = [...new Set(builds.map(architectureOf))];
  const rows = new Map<string, GridRow>();
  for (const build of builds) {
    const [distro, codename] = build.target.split("/");
    const prefix = severalPackages ? `${build.package} ` : "";
    const label = `${prefix}${distro}/${codename}`;
    const row = rows.get(label) ?? {
      label,
      shortLabel: `${prefix}${codename}`,
      cells: architectures.map(() => undefined),
    };
    row.cells[architectures.indexOf(architectureOf(build))] = build;
    rows.set(label, row);
  }
  // Short labels can collide, because Raspberry Pi OS shares Debian's codenames.
  const all = [...rows.values()];
  const uses = new Map<string, number>();
  for (const { shortLabel } of all) uses.set(shortLabel, (uses.get(shortLabel) ?? 0) + 1);
  const ambiguous = ({ shortLabel }: GridRow): boolean => uses.get(shortLabel) !== 1;
  return { architectures, rows: all.map((row) => (ambiguous(row) ? withDistroInitials(row) : row)) };
}

function withDistroInitials(row: GridRow): GridRow {
  return { ...row, shortLabel: row.label.replace(/([^ /]{1,3})[^ /]*\//, "$1/") };
}

function architectureOf({ target }: BuildState): string {
  return target.slice(target.lastIndexOf("/") + 1);
}

export function positionOf({ rows }: Grid, build: BuildState | undefined): { row: number; column: number } {
  const row = build ? rows.findIndex(({ cells }) => cells.includes(build)) : -1;
  return row < 0 ? { row: 0, column: 0 } : { row, column: rows[row]?.cells.indexOf(build) ?? 0 };
}

/** Finds the build that an arrow key selects. Up and down take the nearest build if the cell is empty. */
export function neighbour(grid: Grid, from: BuildState, direction: Direction): BuildState {
  const { row, column } = positionOf(grid, from);
  const cells = grid.rows[row + (direction === "up" ? -1 : direction === "down" ? 1 : 0)]?.cells ?? [];
  if (direction === "left") return cells.slice(0, column).findLast(Boolean) ?? from;
  if (direction === "right") return cells.slice(column + 1).find(Boolean) ?? from;
  for (let distance = 0; distance < cells.length; distance++) {
    const nearest = cells[column - distance] ?? cells[column + distance];
    if (nearest) return nearest;
  }
  return from;
}

import { describeFailure } from "../src/base/failure.js";
import type { Plan, PlannedBuild } from "../src/model/plan.js";
import { printableJson, printableLine } from "./views/printable.js";

const OUTCOMES: Record<PlannedBuild["action"], string> = {
  build: "to build",
  reuse: "up to date",
  skip: "skipped",
  fail: "cannot be built",
};

/** Formats a row for each build. Its reasons go below the row, where they have the whole width. */
export function formatPlan({ builds }: Plan): string {
  const rows = [
    { cells: ["TARGET", "PACKAGE", "VERSION", "ACTION"], details: [] },
    ...builds.map((build) => ({ cells: cellsOf(build).map(printableLine), details: detailsOf(build) })),
  ];
  const widths: number[] = [];
  for (const { cells } of rows) {
    for (const [column, cell] of cells.entries()) widths[column] = Math.max(widths[column] ?? 0, cell.length);
  }
  const lines = rows.flatMap(({ cells, details }) => [
    cells.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join("  "),
    ...details.map((detail) => `    ${printableLine(detail)}`),
  ]);
  return [...lines.map((line) => line.trimEnd()), "", totalsOf(builds)].join("\n");
}

export function formatPlanJson(plan: Plan): string {
  return printableJson(plan, 2);
}

function cellsOf({ target, package: name, version, action, strategy, engine }: PlannedBuild): string[] {
  const foreign = action === "build" && strategy !== undefined && strategy !== "native";
  const where = engine && action === "build" ? ` on ${engine}` : "";
  return [target, name, version, foreign ? `build${where} (${strategy})` : action + where];
}

function detailsOf({ reasons, error, notes = [] }: PlannedBuild): string[] {
  const details = reasons.filter((reason) => reason !== error?.message);
  if (error) details.push(...describeFailure(error).split("\n"));
  if (error?.hint) details.push(...`hint: ${error.hint}`.split("\n"));
  return [...details, ...notes.map((note) => `note: ${note}`)];
}

function totalsOf(builds: PlannedBuild[]): string {
  const totals = Object.entries(OUTCOMES).flatMap(([action, outcome]) => {
    const count = builds.filter((build) => build.action === action).length;
    return count > 0 ? [`${count} ${outcome}`] : [];
  });
  return totals.join(", ") || "nothing to build";
}

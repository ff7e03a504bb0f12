import { Option } from "commander";
import type { CiFormat } from "../../src/api/ci.js";
import { describeFailure } from "../../src/base/failure.js";
import type { Plan, PlannedBuild } from "../../src/model/report.js";
import type { CommandSpec } from "../command.js";
import { openMatrix } from "../matrix.js";
import { type PlanFlags, planOptions, selectorsArgument } from "../options.js";
import { printNotice } from "../print.js";
import { printableJson, printableLine } from "../views/printable.js";

export const planCommand: CommandSpec<PlanFlags & { json?: boolean; format?: CiFormat }> = {
  name: "plan",
  summary: "list the builds, and which would run and why",
  description: "Lists what `debfarm build` would do with the same selectors and flags. Builds nothing.",
  arguments: [selectorsArgument],
  options: [
    new Option("--json", "print the plan as JSON"),
    new Option("--format <service>", "print a CI job for each target")
      .choices(["github", "gitlab"])
      .conflicts("json"),
    ...planOptions,
  ],
  examples: [
    ["debfarm plan", "what would be built, and why"],
    ["debfarm plan --refresh", "would an update rebuild anything?"],
    ["debfarm plan arm64 --json", "for scripts"],
    ["debfarm plan --format github --locked", "a matrix for GitHub Actions"],
  ],
  async run({ args: selectors, options: { file, json, format, ...flags }, interruptible }): Promise<void> {
    const options = { ...flags, selectors, packages: flags.package };
    if (format) {
      const { loadMatrix } = await import("../../src/api/matrix.js");
      const { ciJobs, formatCiJobs } = await import("../../src/api/ci.js");
      const matrix = await loadMatrix({ file, selectors });
      const jobs = await ciJobs(matrix, { ...options, signal: interruptible() });
      process.stdout.write(formatCiJobs(format, matrix, jobs, asWords(flags)));
      return;
    }
    const { plan } = await import("../../src/api/plan.js");
    const matrix = await openMatrix(file, selectors);
    const planned = await plan(matrix, { ...options, signal: interruptible(), notice: printNotice });
    process.stdout.write(`${json ? formatPlanJson(planned) : formatPlan(planned)}\n`);
  },
};

const OUTCOMES: Record<PlannedBuild["action"], string> = {
  build: "to build",
  reuse: "up to date",
  skip: "skipped",
  fail: "cannot be built",
};

/** Turns the flags that `build` also takes back into words. -p is left out, as each CI job has its own. */
function asWords(flags: Record<string, unknown>): string[] {
  return planOptions.flatMap((option) => {
    const { long = "", negate, required } = option;
    const value = flags[option.attributeName()];
    if (required) return typeof value === "string" ? [long, value] : [];
    return value === !negate ? [long] : [];
  });
}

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

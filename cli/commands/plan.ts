import { Option } from "commander";
import type { CiFormat } from "../../src/api/ci.js";
import type { CommandSpec } from "../command.js";
import { openMatrix } from "../matrix.js";
import { type PlanFlags, planOptions, selectorsArgument } from "../options.js";
import { formatPlan, formatPlanJson } from "../plan-table.js";
import { printNotice } from "../print.js";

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
    if (format) {
      const [{ loadMatrix }, { ciJobs, formatCiJobs }] = await Promise.all([
        import("../../src/api/matrix.js"),
        import("../../src/api/ci.js"),
      ]);
      const matrix = await loadMatrix({ file, selectors });
      const jobs = await ciJobs(matrix, {
        ...flags,
        selectors,
        packages: flags.package,
        signal: interruptible(),
      });
      process.stdout.write(formatCiJobs(format, matrix, jobs, asWords(flags)));
      return;
    }
    const [matrix, { plan }] = await Promise.all([
      openMatrix(file, selectors),
      import("../../src/api/plan.js"),
    ]);
    const planned = await plan(matrix, {
      ...flags,
      selectors,
      packages: flags.package,
      signal: interruptible(),
      notice: printNotice,
    });
    process.stdout.write(`${json ? formatPlanJson(planned) : formatPlan(planned)}\n`);
  },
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

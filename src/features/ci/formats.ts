import { existsSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { stringify } from "yaml";
import { DebfarmError } from "../../base/failure.js";
import { shellWord } from "../../base/text.js";
import { MATRIX_NAMES } from "../../inputs/matrix/find.js";
import type { Matrix } from "../../model/matrix.js";
import type { CiJob } from "./jobs.js";

export type CiFormat = "github" | "gitlab";

const MOST_GITHUB_JOBS = 256;

/** The jobs as a CI service reads them. `flags` go to each job's `debfarm build`. */
export function formatCiJobs(format: CiFormat, matrix: Matrix, jobs: CiJob[], flags: string[] = []): string {
  if (jobs.length === 0) {
    throw new DebfarmError("input", {
      kind: "no-jobs",
      message: "no selected target has anything to build, and a pipeline needs a job",
      hint: "`debfarm plan` says why each is skipped.",
    });
  }
  const where = fromCheckout(matrix);
  const described = jobs.map((job) => ({ ...job, args: [...where, ...job.args, ...flags] }));
  return format === "github" ? forGithub(described) : forGitlab(described);
}

/** The value of `strategy.matrix`, on one line as $GITHUB_OUTPUT needs it. */
function forGithub(jobs: CiJob[]): string {
  if (jobs.length > MOST_GITHUB_JOBS) {
    throw new DebfarmError("input", {
      kind: "too-many-jobs",
      message: `these are ${jobs.length} jobs, and a matrix on GitHub may have ${MOST_GITHUB_JOBS}`,
      hint: "Make several matrices, with a selector for each.",
    });
  }
  return `${JSON.stringify({ include: jobs.map((job) => ({ ...job, args: commandLine(job.args) })) })}\n`;
}

/** A child pipeline. A later stage gets every job's folder, also that of one that failed. */
function forGitlab(jobs: CiJob[]): string {
  const pipeline = jobs.map(({ name, target, distro, codename, arch, args }) => [
    `build-${name}`,
    {
      stage: "build",
      variables: { TARGET: target, TARGET_DISTRO: distro, TARGET_CODENAME: codename, TARGET_ARCH: arch },
      script: [`debfarm build ${commandLine(args)} --out "$CI_PROJECT_DIR/shards/"${commandLine([name])}`],
      artifacts: { when: "always", paths: [`shards/${name}`] },
    },
  ]);
  return stringify(Object.fromEntries(pipeline), { lineWidth: 0, version: "1.1" });
}

/** A job starts at the top of the checkout, wherever the plan was made. */
function fromCheckout({ file, root }: Matrix): string[] {
  let top = root;
  while (!existsSync(join(top, ".git"))) {
    if (dirname(top) === top) return [];
    top = dirname(top);
  }
  const path = relative(top, file ?? root);
  if (path === "" || MATRIX_NAMES.some((name) => name === path)) return [];
  return [file ? "-f" : "-C", path];
}

function commandLine(words: string[]): string {
  return words.map(shellWord).join(" ");
}

import { readFile } from "node:fs/promises";
import { join } from "node:path";
import type { BuildResult, Plan, Report } from "../../src/model/report.js";
import { bundleCommand } from "./bundle.js";
import { type Outcome, type ProcessOptions, type Started, start } from "./process.js";

type Folder = string | { dir: string };

let bundled: Promise<string> | undefined;

/** The path of the command under test: an executable script, which `node` can also run. */
export async function installedCommand(): Promise<string> {
  if (process.env.DEBFARM_TEST_COMMAND) return process.env.DEBFARM_TEST_COMMAND;
  bundled ??= bundleCommand();
  return bundled;
}

export async function startDebfarm(args: string[], options: ProcessOptions = {}): Promise<Started> {
  const env = { FORCE_COLOR: undefined, GITHUB_ACTIONS: undefined, ...options.env };
  return start(process.execPath, [await installedCommand(), ...args], { ...options, env });
}

export async function debfarm(args: string[], options: ProcessOptions = {}): Promise<Outcome> {
  return (await startDebfarm(args, { ...options, input: options.input ?? "" })).done;
}

export async function readReport(project: Folder, out = "debs"): Promise<Report> {
  return JSON.parse(await readFile(join(folderOf(project), out, "report.json"), "utf8"));
}

/** Runs `debfarm build`, which must succeed, and returns the report's builds. */
export async function build(
  project: Folder,
  args: string[] = [],
  env?: NodeJS.ProcessEnv,
): Promise<BuildResult[]> {
  await succeed(["build", ...args], project, env);
  return (await readReport(project)).builds;
}

export async function plan(
  project: Folder,
  args: string[] = [],
  env?: NodeJS.ProcessEnv,
): Promise<Plan["builds"]> {
  return JSON.parse(await succeed(["plan", "--json", ...args], project, env)).builds;
}

export function statuses(builds: BuildResult[]): Record<string, string> {
  return Object.fromEntries(builds.map(({ target, status }) => [target, status]));
}

/** The .deb files among a build's artifacts. Its other files record when it ran. */
export function debsOf({ artifacts }: BuildResult): BuildResult["artifacts"] {
  return artifacts.filter(({ path }) => path.endsWith(".deb"));
}

/** The absolute path of the one artifact whose path matches. */
export function artifact(project: Folder, result: BuildResult, pattern = /\.deb$/): string {
  const paths = result.artifacts.map(({ path }) => path);
  const matches = paths.filter((path) => pattern.test(path));
  if (matches.length !== 1) throw new Error(`Expected one ${pattern} among [${paths.join(", ")}]`);
  return join(folderOf(project), "debs", matches[0]);
}

export function readLog(project: Folder, result: BuildResult): Promise<string> {
  if (!result.log) throw new Error(`${result.target} left no log`);
  return readFile(join(folderOf(project), "debs", result.log), "utf8");
}

async function succeed(args: string[], project: Folder, env?: NodeJS.ProcessEnv): Promise<string> {
  const { code, stdout, stderr } = await debfarm(args, { cwd: folderOf(project), env });
  if (code !== 0)
    throw new Error(`debfarm ${args.join(" ")} exited with ${code}:\n${stdout.slice(-4000)}${stderr}`);
  return stdout;
}

function folderOf(project: Folder): string {
  return typeof project === "string" ? project : project.dir;
}

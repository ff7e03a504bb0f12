import type { CheckResult } from "../../src/model/checks.js";
import type { BuildResult } from "../../src/model/report.js";
import { debfarm, readReport } from "./debfarm.js";
import { QUICK_RULES } from "./packaging.js";
import { makeProject, type Project, type ProjectOptions } from "./project.js";

/**
 * The quick rules, which also ship root/PACKAGE/, maintainer scripts included. Verdicts are stored by the
 * packages' bytes, so they ship the nonce too: no earlier test's verdict can stand in for a check.
 */
const SHIPPING_RULES = QUICK_RULES.replace(
  "\tdpkg-gencontrol",
  [
    "\tif [ -d root/$* ]; then cp -a root/$*/. debian/tmp/$*/; fi",
    "\tcp .nonce debian/tmp/$*/usr/share/$*/nonce",
    "\tdpkg-gencontrol",
  ].join("\n"),
);

/** Binary stanzas, each from "name; architecture; Field: value; …". */
export function stanzas(...binaries: string[]): string {
  const stanza = (binary: string): string => {
    const [name, architecture, ...fields] = binary.split("; ");
    return [
      `Package: ${name}`,
      `Architecture: ${architecture}`,
      ...fields,
      "Description: package for tests\n",
    ].join("\n");
  };
  return binaries.map(stanza).join("\n");
}

/** A tiny project whose matrix has these defaults. `binaries` replace its one package. */
export async function checkedProject(
  defaults: object,
  { binaries, targets, ...options }: ProjectOptions & { binaries?: string[]; targets?: string[] } = {},
): Promise<Project> {
  const matrix = { defaults, ...(targets && { targets }) };
  const project = await makeProject({ rules: SHIPPING_RULES, ...options, matrix });
  if (!binaries) return project;
  const [source] = (await project.read("debian/control")).split("\n\n");
  await project.commit({ "debian/control": `${source}\n\n${stanzas(...binaries)}` });
  return project;
}

export interface CheckedRun {
  code: number | null;
  output: string;
  builds: BuildResult[];
  /** The first check of the first build, and its log. */
  check: CheckResult;
  log: string;
}

export async function runChecks(
  project: Project,
  args: string[] = [],
  env?: NodeJS.ProcessEnv,
): Promise<CheckedRun> {
  const { code, stdout, stderr } = await debfarm(["build", ...args], { cwd: project.dir, env });
  const output = stdout + stderr;
  const builds = (await readReport(project).catch(() => undefined))?.builds ?? [];
  const check = builds[0]?.checks?.[0];
  if (!check) throw new Error(`No check ran:\n${output.slice(-4000)}`);
  return { code, output, builds, check, log: check.log ? await project.read(`debs/${check.log}`) : "" };
}

export function outcomes({ items }: CheckResult): Record<string, string> {
  return Object.fromEntries(items.map(({ name, outcome }) => [name, outcome]));
}

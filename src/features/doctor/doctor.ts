import { findProgram } from "../../base/files.js";
import { listed } from "../../base/wording.js";
import type { Matrix } from "../../model/matrix.js";
import { checkBootstrap } from "./checks/bootstrap.js";
import { checkCache } from "./checks/cache.js";
import { checkEmulators } from "./checks/emulators.js";
import { examineEngine } from "./checks/engine.js";
import {
  type Check,
  type CheckContext,
  type Command,
  type Finding,
  type Fixer,
  hasApt,
  installCommands,
} from "./finding.js";

/** The checks of this machine, which do not depend on the engines that it builds on. */
const CHECKS: Check[] = [checkGit, checkBootstrap, checkCache];

export interface DoctorOptions {
  cache: string;
  env?: NodeJS.ProcessEnv;
  /** Says which architectures and distros are needed. Without one, those are ARM and Debian. */
  matrix?: Matrix;
  /** With a fixer, what is missing is installed and the private engine is started. Without, nothing changes. */
  fixer?: Fixer;
  signal?: AbortSignal;
}

export async function doctor(options: DoctorOptions): Promise<{ ready: boolean; findings: Finding[] }> {
  const tried = new Set<string>();
  for (;;) {
    const findings = await examine(options);
    // One fix can reveal the next: QEMU is installed, then binfmt_misc mounted, then QEMU registered.
    const steps = [...stepsFor(findings)].filter(([title]) => !tried.has(title));
    let changed = false;
    for (const [title, commands] of steps) {
      tried.add(title);
      if (await options.fixer?.perform(title, commands)) changed = true;
    }
    if (!changed) return { ready: findings.every(({ status }) => status !== "problem"), findings };
  }
}

async function examine(options: DoctorOptions): Promise<Finding[]> {
  const { cache, env = process.env, matrix, signal = new AbortController().signal } = options;
  const here: CheckContext = { cache, env, matrix, signal, engineIsLocal: false };
  const names = new Set(matrix?.targets.map(({ settings }) => settings.engine) ?? [undefined]);
  const findings = await Promise.all([
    ...[...names].map((name) => examineEngineAndEmulators({ ...here, name }, options.fixer)),
    ...CHECKS.map((check) => check(here)),
  ]);
  return findings.flat();
}

async function examineEngineAndEmulators(context: CheckContext, fixer?: Fixer): Promise<Finding[]> {
  const { cache, env, signal, matrix, name } = context;
  const start = fixer !== undefined;
  const options = { cache, env, signal, endpoint: name, start, notice: fixer?.notice };
  const { finding, engine, engineIsLocal } = await examineEngine(options);
  try {
    const targets = matrix?.targets.filter(({ settings }) => settings.engine === name);
    const lines = [
      ...(finding.lines ?? []),
      ...(name && targets ? [`${name} builds ${listed(targets.map(({ id }) => id))}`] : []),
    ];
    return [
      lines.length > 0 ? { ...finding, lines } : finding,
      ...(await checkEmulators({ ...context, targets, engine, engineIsLocal })),
    ];
  } finally {
    engine?.close();
  }
}

/** Commands by title. Packages come first and alone, as their scripts may do the rest. */
function stepsFor(findings: Finding[]): Map<string, Command[]> {
  const fixes = findings.flatMap(({ fix }) => fix ?? []);
  const packages = [...new Set(fixes.flatMap((fix) => ("packages" in fix ? fix.packages : [])))];
  if (packages.length > 0) return new Map([[`Install ${packages.join(", ")}`, installCommands(packages)]]);
  return new Map(fixes.flatMap((fix) => ("commands" in fix ? [[fix.title, fix.commands]] : [])));
}

async function checkGit({ env }: CheckContext): Promise<Finding[]> {
  const path = findProgram("git", env);
  if (path) return [{ subject: "git", status: "ok", detail: path }];
  const remedy = hasApt(env) ? { fix: { packages: ["git"] } } : { hint: "Install git." };
  return [{ subject: "git", status: "problem", detail: "not installed", ...remedy }];
}

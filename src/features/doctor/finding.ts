import { existsSync } from "node:fs";
import { findProgram } from "../../base/files.js";
import type { Matrix, Target } from "../../model/matrix.js";
import type { Engine } from "../../system/engine/interface.js";

/** A command that needs root. */
export interface Command {
  words: [string, ...string[]];
  input?: string;
}

export type Fix = { packages: string[] } | { title: string; commands: Command[] };

export interface Finding {
  subject: string;
  /** Only a problem keeps the machine from being ready. */
  status: "ok" | "warning" | "problem";
  detail: string;
  lines?: string[];
  /** What to do by hand. */
  hint?: string;
  fix?: Fix;
}

/** What the checks look at. */
export interface CheckContext {
  cache: string;
  env: NodeJS.ProcessEnv;
  matrix?: Matrix;
  /** The matrix's targets that are built on this engine. */
  targets?: Target[];
  /** What those targets say in `engine`. It is absent for the default engine. */
  name?: string;
  /** Absent when no engine answers. */
  engine?: Engine;
  /** Whether the engine, or the one that would be started, runs on this machine's kernel. */
  engineIsLocal: boolean;
  signal: AbortSignal;
}

export type Check = (context: CheckContext) => Promise<Finding[]>;

/** How `--fix` reaches the user and the machine. */
export interface Fixer {
  /** Tells what is about to be done, and does it as root. False if it was declined or failed. */
  perform(title: string, commands: Command[]): Promise<boolean>;
  notice(message: string): void;
}

const LOCK_WAIT = ["-o", "DPkg::Lock::Timeout=300"];

/** Since 9.1 the ordinary QEMU is static, and Ubuntu 26.04 no longer has the old name. */
const RELATIONS: Record<string, string> = {
  "qemu-user-static": "qemu-user-binfmt (>= 1:9.1) | qemu-user-static",
};

export function hasApt(env: NodeJS.ProcessEnv): boolean {
  // Fedora and Arch can have apt without being able to use it.
  return existsSync("/etc/debian_version") && findProgram("apt-get", env) !== undefined;
}

export function installCommands(packages: string[]): Command[] {
  // --no-remove: docker.io conflicts with Docker's own packages, which are the user's to give up.
  const options = ["-y", "-q", "--no-install-recommends", "--no-remove", ...LOCK_WAIT];
  const relations = packages.map((name) => RELATIONS[name] ?? name);
  const install = [packages.some((name) => RELATIONS[name]) ? "satisfy" : "install", ...options];
  return [
    { words: ["apt-get", "update", "-q"] },
    { words: ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", ...install, ...relations] },
  ];
}

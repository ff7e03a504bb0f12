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
export interface Machine {
  cache: string;
  env: NodeJS.ProcessEnv;
  matrix?: Matrix;
  /** The matrix's targets that are built on this engine. */
  targets?: Target[];
  /** What those say in `engine`. Absent for the usual engine. */
  name?: string;
  /** Absent when none answers. */
  engine?: Engine;
  /** Whether the engine, or the one that would be started, runs on this machine's kernel. */
  engineIsLocal: boolean;
  signal: AbortSignal;
}

export type Check = (machine: Machine) => Promise<Finding[]>;

/** How `--fix` reaches the user and the machine. */
export interface Operator {
  /** Tells what is about to be done, and does it as root. False if it was declined or failed. */
  perform(title: string, commands: Command[]): Promise<boolean>;
  notice(message: string): void;
}

import { spawn } from "node:child_process";
import { DebfarmError } from "../../base/failure.js";
import { findProgram } from "../../base/files.js";
import { exitOfGroup } from "../../base/process.js";
import { gitEnvironment } from "./git.js";

export interface ToolResult {
  ok: boolean;
  /** The end of what it printed. */
  lines: string[];
}

const KEPT_CHARACTERS = 4000;

export function requireTool(name: string, purpose: string, hint: string): void {
  if (findProgram(name, process.env)) return;
  const message = `${name} is needed to ${purpose}, and this machine does not have it`;
  throw new DebfarmError("machine", { kind: "no-tool", message, hint });
}

export async function runTool(
  [program = "", ...args]: string[],
  { cwd, signal, env }: { cwd: string; signal: AbortSignal; env?: NodeJS.ProcessEnv },
): Promise<ToolResult> {
  signal.throwIfAborted();
  const child = spawn(program, args, {
    cwd,
    env: { ...gitEnvironment(), TAR_OPTIONS: "", ...env },
    stdio: ["ignore", "pipe", "pipe"],
    // A group of its own, so that stopping it stops tar and the decompressor too.
    detached: true,
  });
  let output = "";
  const hear = (chunk: Buffer): void => {
    output = (output + chunk).slice(-KEPT_CHARACTERS);
  };
  child.stdout.on("data", hear);
  child.stderr.on("data", hear);
  const code = await exitOfGroup(child, signal);
  if (code !== 0 && output.includes("No space left on device")) {
    const hint = "Free some space, or run `debfarm prune`.";
    throw new DebfarmError("machine", { kind: "disk-full", message: "no space left in the cache", hint });
  }
  return { ok: code === 0, lines: output.trimEnd().split("\n").slice(-10) };
}

import type { ChildProcess } from "node:child_process";
import { once } from "node:events";
import { readlinkSync } from "node:fs";
import { orUndefined } from "./failure.js";
import { errorCode, readIfPresent } from "./files.js";

/** The exit code of a child that was spawned `detached`. An abort kills it with all that it started, and throws. */
export async function exitOfGroup(child: ChildProcess, signal: AbortSignal): Promise<number | null> {
  // The kill fails if the group has just ended by itself.
  const stop = (): unknown => orUndefined(() => child.pid && process.kill(-child.pid, "SIGKILL"));
  signal.addEventListener("abort", stop);
  const [code] = await once(child, "close").finally(() => signal.removeEventListener("abort", stop));
  signal.throwIfAborted();
  return code;
}

export function processExists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === "EPERM";
  }
}

/** When a process started, in clock ticks since boot, or "zombie". Undefined without /proc, as on macOS. */
export function startTicks(pid: number): string | undefined {
  const stat = readIfPresent(`/proc/${pid}/stat`)?.toString("latin1");
  // proc(5): the state is field 3 and the start time field 22; the name before them may hold spaces.
  const fields = stat?.slice(stat.lastIndexOf(")") + 2).split(" ");
  return fields?.[0] === "Z" ? "zombie" : fields?.[19];
}

/** Processes in two namespaces, such as two containers, cannot see each other's ids. */
export function pidNamespace(): string {
  return orUndefined(() => readlinkSync("/proc/self/ns/pid")) ?? "";
}

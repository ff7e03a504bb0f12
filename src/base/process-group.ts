import type { ChildProcess } from "node:child_process";
import { once } from "node:events";

/** The exit code of a child that was spawned `detached`. An abort kills it with all that it started, and throws. */
export async function exitOfGroup(child: ChildProcess, signal: AbortSignal): Promise<number | null> {
  const stop = (): void => {
    try {
      if (child.pid) process.kill(-child.pid, "SIGKILL");
    } catch {
      // It has just ended by itself.
    }
  };
  signal.addEventListener("abort", stop);
  const [code] = await once(child, "close").finally(() => signal.removeEventListener("abort", stop));
  signal.throwIfAborted();
  return code;
}

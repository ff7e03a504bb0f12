// What a private engine leaves on the machine, read from the kernel: files of our own could be stale.
import { execFile } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { promisify } from "node:util";
import { readIfPresent } from "../../../base/files.js";
import { DAEMONS, type Daemon } from "./daemons.js";
import type { Layout } from "./layout.js";

export function processesOf(daemon: Daemon, layout: Layout): number[] {
  if (!existsSync("/proc/self")) return [];
  const commandLine = `\0${daemon.arguments(layout)[0]}\0`;
  const pids = readdirSync("/proc").filter((name) => /^\d+$/.test(name));
  return pids.filter((pid) => readIfPresent(`/proc/${pid}/cmdline`)?.includes(commandLine)).map(Number);
}

export function runningDaemon(layout: Layout): Daemon | undefined {
  return DAEMONS.find((daemon) => processesOf(daemon, layout).length > 0);
}

/** The mounts under the engine's folders, innermost first. */
export function mountsOf({ home, run }: Layout): string[] {
  const lines = readIfPresent("/proc/self/mountinfo")?.toString().split("\n") ?? [];
  const unescaped = (path: string): string =>
    path.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)));
  return lines
    .map((line) => unescaped(line.split(" ")[4] ?? ""))
    .filter((path) => path.startsWith(`${home}/`) || path.startsWith(`${run}/`))
    .reverse();
}

export async function unmountAll(layout: Layout): Promise<void> {
  for (const path of mountsOf(layout)) {
    // The mount may have gone with its parent. The caller checks what is left.
    await promisify(execFile)("umount", ["--lazy", "--", path]).catch(() => {});
  }
}

import { spawnSync } from "node:child_process";
import { hostname } from "node:os";
import { readIfPresent } from "../../../base/files.js";
import { sha256 } from "../../../base/hash.js";
import { pidNamespace, processExists, startTicks } from "../../../base/process.js";
import { OUR_LABELS, OWNER_HOST, OWNER_PROCESS } from "../labels.js";

let labels: Record<string, string> | undefined;

export function ownerLabels(): Record<string, string> {
  labels ??= {
    [OWNER_HOST]: hostIdentity(),
    [OWNER_PROCESS]: `${process.pid} ${startTime(process.pid) ?? ""}`,
  };
  return labels;
}

/** For whatever this process makes and has to remove again. */
export function ownedLabels(): Record<string, string> {
  return { ...OUR_LABELS, ...ownerLabels() };
}

/** Equal only where process ids mean the same: two CI jobs on one machine may not see each other's. */
export function hostIdentity(): string {
  return sha256([hostname(), readIfPresent("/etc/machine-id"), pidNamespace()].join("\n")).slice(0, 16);
}

/** Whether the process in an OWNER_PROCESS label has certainly ended. */
export function hasEnded(owner: string): boolean {
  const [, pid, started] = /^([1-9]\d*) (.*)$/.exec(owner) ?? [];
  if (!pid) return false;
  if (!processExists(Number(pid))) return true;
  const now = startTime(Number(pid));
  return Boolean(started) && now !== undefined && now !== started;
}

/** Tells a process from a later one with its id. Undefined where the system will not say. */
function startTime(pid: number): string | undefined {
  if (process.platform !== "linux") {
    const env = { PATH: process.env.PATH, LC_ALL: "C", TZ: "UTC" };
    return (
      spawnSync("ps", ["-o", "lstart=", "-p", String(pid)], { encoding: "utf8", env }).stdout?.trim() ||
      undefined
    );
  }
  const ticks = startTicks(pid);
  if (!ticks || ticks === "zombie") return ticks;
  return `${readIfPresent("/proc/sys/kernel/random/boot_id")?.toString().trim()}+${ticks}`;
}

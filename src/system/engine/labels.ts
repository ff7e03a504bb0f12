import { spawnSync } from "node:child_process";
import { hostname } from "node:os";
import { readIfPresent } from "../../base/files.js";
import { sha256 } from "../../base/hash.js";
import { pidNamespace, processExists, startTicks } from "../../base/process.js";

/** This label is on every image, volume and container that debfarm makes. */
export const OURS = "debfarm";
/** These labels name the machine and the process that will remove a container. */
export const OWNER_HOST = "debfarm.host";
export const OWNER_PROCESS = "debfarm.process";

/** The value is the version of this labelling scheme. */
export const OUR_LABELS: Record<string, string> = { [OURS]: "1" };

let labels: Record<string, string> | undefined;

export function ownerLabels(): Record<string, string> {
  labels ??= {
    [OWNER_HOST]: hostIdentity(),
    [OWNER_PROCESS]: `${process.pid} ${startTime(process.pid) ?? ""}`,
  };
  return labels;
}

/** The labels for whatever this process makes and has to remove again. */
export function ownedLabels(): Record<string, string> {
  return { ...OUR_LABELS, ...ownerLabels() };
}

/** The same only for processes that can see each other's ids, which two CI jobs on one machine may not. */
function hostIdentity(): string {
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

/** A container, service, network or secret, as an engine lists it. */
export interface Listed {
  Id?: string;
  ID?: string;
  Labels?: Record<string, string>;
  Spec?: { Labels?: Record<string, string> };
}

/** Removes what dead debfarm processes of this machine made, and returns how many things that was. */
export async function removeOrphans(
  list: (filters: { label: string[] }) => Promise<Listed[]>,
  remove: (id: string) => Promise<boolean>,
): Promise<number> {
  const all = await list({ label: [`${OWNER_HOST}=${hostIdentity()}`] });
  const orphans = all.filter((each) => hasEnded((each.Spec ?? each).Labels?.[OWNER_PROCESS] ?? ""));
  // One thing that the engine cannot remove must not stop every later run.
  const removals = await Promise.allSettled(orphans.map((each) => remove(each.ID ?? each.Id ?? "")));
  return removals.filter((removal) => removal.status === "fulfilled" && removal.value).length;
}

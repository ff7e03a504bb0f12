import { readIfPresent } from "../../base/files.js";
import type { Host } from "./host.js";

export interface Ulimit {
  Name: string;
  Soft: number;
  Hard: number;
}

/** Engines default to as many as a billion, and fakeroot and apt close each one in turn. */
export const OPEN_FILES: Ulimit = { Name: "nofile", Soft: 1024, Hard: 16384 };

/** What systemd allows, and so a build machine. */
const MOST_OPEN_FILES = 524288;

/** An engine starts no container with a hard limit that it may not raise. Ours tell what a local one may. */
export function ulimitsOf({ facts, client }: Host): Ulimit[] {
  const own = client.endpoint.kind === "unix" ? readIfPresent("/proc/self/limits")?.toString() : undefined;
  const hard = (name: string): number =>
    Number(new RegExp(`^Max ${name} +\\S+ +(\\d+)`, "m").exec(own ?? "")?.[1]);
  const files = {
    ...OPEN_FILES,
    Hard: Math.max(OPEN_FILES.Hard, Math.min(hard("open files") || 0, MOST_OPEN_FILES)),
  };
  if (facts.product !== "podman") return [files];
  // Podman asks for millions of processes, and its service lowers its own limit to pid_max.
  const limit = Math.min(hard("processes"), Number(readIfPresent("/proc/sys/kernel/pid_max")?.toString()));
  return limit ? [files, { Name: "nproc", Soft: limit, Hard: limit }] : [files];
}

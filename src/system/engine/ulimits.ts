import { readIfPresent } from "../../base/files.js";
import type { Host } from "./host.js";

export interface Ulimit {
  Name: string;
  Soft: number;
  Hard: number;
}

/** Engines default to as many as a billion, and fakeroot and apt close each one in turn. */
export const OPEN_FILES: Ulimit = { Name: "nofile", Soft: 1024, Hard: 16384 };

export function ulimitsOf({ facts, client }: Host): Ulimit[] {
  if (facts.product !== "podman" || client.endpoint.kind !== "unix") return [OPEN_FILES];
  // Podman asks for millions of processes, and starts no container where it may not raise the limit.
  const own = /^Max processes +\S+ +(\d+)/m.exec(readIfPresent("/proc/self/limits")?.toString() ?? "")?.[1];
  // Its service then lowers its own limit to pid_max.
  const limit = Math.min(Number(own), Number(readIfPresent("/proc/sys/kernel/pid_max")?.toString()));
  return limit ? [OPEN_FILES, { Name: "nproc", Soft: limit, Hard: limit }] : [OPEN_FILES];
}

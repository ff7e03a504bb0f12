import { existsSync } from "node:fs";
import { findProgram } from "../../base/files.js";
import type { Command } from "./finding.js";

const LOCK_WAIT = ["-o", "DPkg::Lock::Timeout=300"];

export function hasApt(env: NodeJS.ProcessEnv): boolean {
  // Fedora and Arch can have apt without being able to use it.
  return existsSync("/etc/debian_version") && findProgram("apt-get", env) !== undefined;
}

export function installCommands(packages: string[]): Command[] {
  // --no-remove: docker.io conflicts with Docker's own packages, which are the user's to give up.
  const install = ["install", "-y", "-q", "--no-install-recommends", "--no-remove", ...LOCK_WAIT];
  return [
    { words: ["apt-get", "update", "-q"] },
    { words: ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", ...install, ...packages] },
  ];
}

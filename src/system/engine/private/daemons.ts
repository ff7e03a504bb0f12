import { execFile } from "node:child_process";
import { existsSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { findProgram, readIfPresent } from "../../../base/files.js";
import type { Layout } from "./layout.js";

/** A program that can be the private engine. */
export interface Daemon {
  name: string;
  needsRoot: boolean;
  /** The first argument names the data folder, and so identifies the daemon's process. */
  arguments(layout: Layout): [string, ...string[]];
  /** Runs before it starts, when no other is running. */
  prepare?(layout: Layout): void;
  /** Runs once it has ended. */
  finish?(layout: Layout): Promise<unknown>;
}

const dockerd: Daemon = {
  name: "dockerd",
  needsRoot: true,
  arguments: ({ home, run, socket }) => [
    `--data-root=${home}/docker`,
    `--exec-root=${run}/exec`,
    `--pidfile=${run}/pid`,
    `--host=unix://${socket}`,
    // dockerd refuses flags that /etc/docker/daemon.json sets too.
    `--config-file=${run}/daemon.json`,
    // Members of the docker group get no access to this engine.
    "--group=0",
    // Where the system runs a containerd, dockerd uses that one.
    "--containerd-namespace=debfarm",
    "--containerd-plugins-namespace=debfarm-plugins",
    // Leaves the host's firewall and routes alone.
    "--bridge=none",
    "--iptables=false",
    "--ip6tables=false",
    "--ip-forward=false",
    "--ip-masq=false",
  ],
  prepare({ run }): void {
    // Another process may have one of these ids by now, and dockerd would take it for itself.
    for (const file of ["pid", "exec/containerd/containerd.pid"]) rmSync(join(run, file), { force: true });
    writeFileSync(join(run, "daemon.json"), "{}\n");
  },
};

const podman: Daemon = {
  name: "podman",
  needsRoot: false,
  arguments: (layout) => [
    ...podmanStorage(layout),
    "system",
    "service",
    "--time=0",
    `unix://${layout.socket}`,
  ],
  // Podman's containers outlive its service.
  finish: (layout) =>
    promisify(execFile)("podman", [...podmanStorage(layout), "rm", "--all", "--force", "--time=0"]),
};

// What a private engine leaves on the machine, read from the kernel: files of our own could be stale.

function podmanStorage({ home, run }: Layout): [string, string] {
  return [`--root=${home}/podman`, `--runroot=${run}/podman`];
}

export const DAEMONS: Daemon[] = [dockerd, podman];

/** The first daemon that this user can run here. Elsewhere than on Linux, engines need a virtual machine. */
export function availableDaemon(env: NodeJS.ProcessEnv): Daemon | undefined {
  if (process.platform !== "linux") return undefined;
  return DAEMONS.find(
    ({ name, needsRoot }) => (!needsRoot || process.getuid?.() === 0) && findProgram(name, env),
  );
}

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

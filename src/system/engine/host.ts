import { DebfarmError } from "../../base/failure.js";
import { readIfPresent } from "../../base/files.js";
import { debianArch } from "../../model/distros/architectures.js";
import type { Client } from "./client/client.js";
import { tolerate } from "./client/errors.js";
import { proxyVariables } from "./docker-config.js";
import type { EngineFacts } from "./interface.js";

/** An engine that answers, with all that the operations on it need to know. */
export interface Host {
  client: Client;
  env: NodeJS.ProcessEnv;
  facts: EngineFacts;
  /** Images are kept by containerd, as in new installations of Docker 29. */
  containerdStore: boolean;
  hasInit: boolean;
  /** Its containers have ::1 only if they ask. Cleared when its kernel turns out to have no IPv6. */
  needsIpv6Setting: boolean;
  onlineNetwork: "host" | "bridge";
  /** Whether its host network is this machine's, once a container has shown that. */
  sharesLoopback?: boolean;
  proxies: Record<string, string>;
}

interface Info {
  ServerVersion: string;
  OSType?: string;
  Architecture: string;
  NCPU: number;
  MemTotal: number;
  DriverStatus?: [string, string][] | null;
  InitCommit?: { ID?: string };
  /** Only Podman has this. */
  BuildahVersion?: string;
}

interface Ulimit {
  Name: string;
  Soft: number;
  Hard: number;
}

/** Engines default to as many as a billion, and fakeroot and apt close each one in turn. */
export const OPEN_FILES: Ulimit = { Name: "nofile", Soft: 1024, Hard: 16384 };

/** What systemd allows, and so a build machine. */
const MOST_OPEN_FILES = 524288;

export async function describeHost(
  client: Client,
  env: NodeJS.ProcessEnv,
  signal?: AbortSignal,
): Promise<Host> {
  const info: Info = await client.call("describe itself", signal, () => client.docker.info());
  return {
    client,
    env,
    facts: {
      endpoint: client.endpoint.url,
      product: info.BuildahVersion ? "podman" : "docker",
      version: info.ServerVersion,
      arch: archOf(info, client.endpoint.url),
      cpus: info.NCPU,
      memoryBytes: info.MemTotal,
    },
    containerdStore:
      info.DriverStatus?.some(([, value]) => value.startsWith("io.containerd.snapshotter")) ?? false,
    hasInit: info.InitCommit?.ID !== "N/A",
    needsIpv6Setting: !info.BuildahVersion && Number.parseInt(info.ServerVersion, 10) < 26,
    onlineNetwork: await onlineNetwork(client, signal),
    proxies: proxyVariables(env, client.endpoint.url),
  };
}

function archOf({ OSType = "linux", Architecture }: Info, endpoint: string): string {
  const arch = debianArch(Architecture);
  if (arch && OSType === "linux") return arch;
  const problem = arch
    ? `runs ${OSType} containers`
    : `has the architecture ${Architecture}, which debfarm does not know`;
  throw new DebfarmError("machine", {
    kind: "engine-unsuitable",
    message: `the engine at ${endpoint} ${problem}`,
    hint: arch ? "Switch it to Linux containers, or choose another engine." : "Choose another engine.",
  });
}

/** A local engine shares the host's network, so that mirrors and proxies on loopback are in reach. */
async function onlineNetwork(client: Client, signal?: AbortSignal): Promise<Host["onlineNetwork"]> {
  if (client.endpoint.kind === "unix") return "host";
  const bridge = await client
    .call("describe its network", signal, () => client.docker.getNetwork("bridge").inspect())
    .catch(tolerate(404));
  return bridge ? "bridge" : "host";
}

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

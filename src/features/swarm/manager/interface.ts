import type { RegistryAuth } from "../../../system/engine/images/credentials.js";
import type { ContainerSpec } from "../../../system/engine/interface.js";

export interface SwarmNode {
  id: string;
  name: string;
  /** Debian's name for its architecture. */
  arch: string;
  /** The node's own name for it, which a constraint has to use. */
  machine: string;
  cpus: number;
  memoryBytes: number;
  isUp: boolean;
  /** Up, and neither paused, drained nor labelled `debfarm=off`. */
  takesJobs: boolean;
}

export interface Placement {
  /** The node's own name for its architecture, as in SwarmNode. */
  machine?: string;
  /** Node ids. */
  only?: string;
  avoid?: string[];
  /** What Swarm sets aside for the job. It waits until a node has that much free. */
  cpus?: number;
  memoryBytes?: number;
}

export interface JobSpec extends Omit<ContainerSpec, "arch" | "online" | "interactive"> {
  /** Part of the service's name. */
  title: string;
  /** `isolated`: alone on a network with no way out. `default` also gets the proxy settings. */
  network: "isolated" | "default" | "host";
  /** Asks for ::1 on loopback, which a node without IPv6 refuses. */
  ipv6?: boolean;
  placement: Placement;
  /** For the node's engine, to pull the image. The container never sees it. */
  pullAuth?: RegistryAuth;
  /** The mount point of a new volume that goes with the job. */
  ownVolume?: string;
  /** A file that only root can read, at /run/secrets/debfarm. */
  secret?: string;
  /** The only capabilities that the job has. */
  capabilities?: string[];
  /** About how much of its output the node keeps. */
  logBytes: number;
}

export interface JobListener {
  /** Is told why the job waits, in Swarm's own words, each time that the reason changes. */
  waiting?(reason: string): void;
  started?(node: SwarmNode): void;
  /** A line, or a piece of a very long one. The next is held back while the promise is pending. */
  output(line: Buffer): void | Promise<void>;
}

/** `code` is that of a job that printed END_LINE. Otherwise `problem` says what became of it. */
export type JobEnd = { node: SwarmNode; code: number } | { node?: SwarmNode; problem: string };

export interface SwarmJob {
  follow(listener: JobListener): Promise<JobEnd>;
}

/** Failures are DebfarmErrors; an aborted call throws its signal's reason. */
export interface SwarmManager {
  nodes(signal: AbortSignal): Promise<SwarmNode[]>;
  /** The one way to have a job: it is removed when `use` settles. It runs once, and is never restarted. */
  withJob<T>(spec: JobSpec, signal: AbortSignal, use: (job: SwarmJob) => Promise<T>): Promise<T>;
  /** Removes the jobs of debfarm processes on this host that have died. Returns how many. */
  reap(): Promise<number>;
  close(): void;
}

/** A node with this label set to "off" gets no jobs. */
export const NODE_LABEL = "debfarm";

export function constraintsOf({ machine, only, avoid = [] }: Placement): string[] {
  return [
    "node.platform.os==linux",
    `node.labels.${NODE_LABEL}!=off`,
    ...(machine ? [`node.platform.arch==${machine}`] : []),
    ...(only ? [`node.id==${only}`] : []),
    ...avoid.map((id) => `node.id!=${id}`),
  ];
}

/** Whether Swarm could place the job on this node, were it idle. */
export function fits(node: SwarmNode, placement: Placement): boolean {
  const { machine = node.machine, only = node.id, avoid = [], cpus = 0, memoryBytes = 0 } = placement;
  const isAllowed = node.machine === machine && node.id === only && !avoid.includes(node.id);
  return node.takesJobs && isAllowed && node.cpus >= cpus && node.memoryBytes >= memoryBytes;
}

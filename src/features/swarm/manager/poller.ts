import { setTimeout as sleep } from "node:timers/promises";
import { untilAborted } from "../../../base/abort.js";
import { debianArch } from "../../../model/distros/architectures.js";
import type { Client } from "../../../system/engine/client/client.js";
import { EngineRefusal } from "../../../system/engine/client/errors.js";
import { ownerLabels } from "../../../system/engine/labels.js";
import type { SwarmNode } from "./interface.js";
import { NODE_LABEL } from "./interface.js";

const INTERVAL_MS = 400;

export interface Task {
  Status: { State: string; Err?: string; ContainerStatus?: { ExitCode?: number } };
  ServiceID: string;
  NodeID?: string;
}

interface ListedNode {
  ID: string;
  Spec: { Availability?: string; Labels?: Record<string, string> };
  Status: { State?: string };
  Description?: {
    Hostname?: string;
    Platform?: { Architecture?: string; OS?: string };
    Resources?: { NanoCPUs?: number; MemoryBytes?: number };
  };
}

export interface Snapshot {
  nodes: SwarmNode[];
  /** The tasks of this process, by their service's id. */
  tasks: Map<string, Task>;
}

/** Swarm has no events for tasks, so it is polled: two requests at a time, however many jobs are waiting. */
export class Poller {
  readonly #client: Client;
  readonly #timeoutMs: number;
  #next: Promise<Snapshot> | undefined;
  #lastAsked = -Infinity;

  constructor(client: Client, timeoutMs: number) {
    this.#client = client;
    this.#timeoutMs = timeoutMs;
  }

  /** The Swarm as it is at some moment after this call. */
  next(signal: AbortSignal): Promise<Snapshot> {
    this.#next ??= sleep(Math.max(0, this.#lastAsked + INTERVAL_MS - performance.now())).then(() => {
      this.#next = undefined;
      this.#lastAsked = performance.now();
      return this.#pollWithRetries();
    });
    return untilAborted(this.#next, signal);
  }

  /** While the managers elect a leader, they refuse every request. */
  async #pollWithRetries(): Promise<Snapshot> {
    const deadline = performance.now() + this.#timeoutMs;
    for (;;) {
      try {
        return await this.#poll();
      } catch (error) {
        if (!(error instanceof EngineRefusal && error.status >= 500) || performance.now() > deadline)
          throw error;
        await sleep(INTERVAL_MS);
      }
    }
  }

  async #poll(): Promise<Snapshot> {
    const client = this.#client;
    const label = Object.entries(ownerLabels()).map(([name, value]) => `${name}=${value}`);
    const [nodes, tasks] = await client.call("list the Swarm's nodes and tasks", undefined, () =>
      Promise.all([
        client.docker.listNodes() as Promise<ListedNode[]>,
        client.docker.listTasks({ filters: { label } }) as Promise<Task[]>,
      ]),
    );
    return { nodes: nodes.map(toNode), tasks: new Map(tasks.map((task) => [task.ServiceID, task])) };
  }
}

function toNode({ ID: id, Spec: spec, Status: status, Description: about = {} }: ListedNode): SwarmNode {
  const { Architecture: machine = "", OS: os } = about.Platform ?? {};
  const isWanted = spec.Availability === "active" && spec.Labels?.[NODE_LABEL]?.toLowerCase() !== "off";
  return {
    id,
    name: about.Hostname ?? id,
    arch: debianArch(machine) ?? machine,
    machine,
    cpus: (about.Resources?.NanoCPUs ?? 0) / 1e9,
    memoryBytes: about.Resources?.MemoryBytes ?? 0,
    // A new leader calls every node "unknown" until it hears from it.
    isUp: status.State !== "down",
    takesJobs: status.State !== "down" && isWanted && os === "linux",
  };
}

import PQueue from "p-queue";
import { counted } from "../../base/wording.js";
import type { RegistryAddress } from "../../model/matrix.js";
import { cachePath, markUsed, readJson, writeJson } from "../../system/cache/cache.js";
import { engineIdentity } from "../../system/engine/connect.js";
import { parseRegistryAddress } from "../../system/registry/address.js";
import type { RegistryClient } from "../../system/registry/client.js";
import type { SwarmManager, SwarmNode } from "./manager/interface.js";

export interface SwarmOptions {
  cache: string;
  /** REGISTRY/PATH */
  registry: string;
  /** How many builds may run at once. Without it, as many as the nodes have cores. */
  jobs?: number;
  signal: AbortSignal;
  notice?: (message: string) => void;
}

export interface SwarmConnection {
  manager: SwarmManager;
  registry: RegistryClient;
}

/** The builds that share some nodes. */
export interface NodeQueue {
  queue: PQueue;
  /** Those in the queue, and those on their way to it. */
  builds: number;
}

/**
 * A run's Swarm and its registry, connected only when something has to be built. The nodes' architectures
 * decide strategies, so they are stored for a run that has nothing to build.
 */
export class Swarm {
  readonly #options: SwarmOptions;
  readonly #address: RegistryAddress;
  readonly #record: string;
  readonly #queues = new Map<string, NodeQueue>();
  readonly #failedNodes = new Map<string, string[]>();
  readonly #cleanUps = new Set<Promise<unknown>>();
  #connection: Promise<SwarmConnection> | undefined;
  #architectures: Promise<string[]> | undefined;

  constructor(options: SwarmOptions) {
    this.#options = options;
    this.#address = parseRegistryAddress(options.registry);
    this.#record = cachePath(options.cache, "engines", `${engineIdentity(options)}-swarm.json`);
  }

  connection(): Promise<SwarmConnection> {
    this.#connection ??= this.#connect().catch((error: unknown) => {
      // A build that is retried should find a manager that has come back.
      this.#connection = undefined;
      throw error;
    });
    return this.#connection;
  }

  /** As last seen. */
  async hasNodesFor(arch: string): Promise<boolean> {
    markUsed(this.#record);
    this.#architectures ??= readJson<string[]>(this.#record).then((stored) => stored ?? []);
    if ((await this.#architectures).length === 0) await this.nodes();
    return (await this.#architectures).includes(arch);
  }

  /** Asks the Swarm for the nodes that take jobs, so that `hasNodesFor` no longer rests on what was stored. */
  async nodes(): Promise<SwarmNode[]> {
    const { manager } = await this.connection();
    const nodes = (await manager.nodes(this.#options.signal)).filter(({ takesJobs }) => takesJobs);
    const architectures = [...new Set(nodes.map(({ arch }) => arch))].sort();
    const before = this.#architectures;
    this.#architectures = Promise.resolve(architectures);
    if ((await before)?.join() !== architectures.join()) await writeJson(this.#record, architectures);
    return nodes;
  }

  /** One for each architecture of nodes, so that builds waiting for one kind do not hold up the other. */
  queueFor(nodes: SwarmNode[]): NodeQueue {
    const { jobs } = this.#options;
    const name = jobs ? "" : (nodes[0]?.machine ?? "");
    const waiting = this.#queues.get(name) ?? { queue: new PQueue(), builds: 0 };
    this.#queues.set(name, waiting);
    waiting.queue.concurrency =
      jobs ?? Math.max(1, Math.floor(nodes.reduce((sum, { cpus }) => sum + cpus, 0)));
    return waiting;
  }

  /** The ids of the nodes that have let a build down. The caller adds to them. */
  failedNodes(build: string): string[] {
    const ids = this.#failedNodes.get(build) ?? [];
    this.#failedNodes.set(build, ids);
    return ids;
  }

  /** For clean-up that no build should wait for. It must not reject. */
  beforeClosing(cleanUp: Promise<unknown>): void {
    this.#cleanUps.add(cleanUp);
    void cleanUp.then(() => this.#cleanUps.delete(cleanUp));
  }

  async close(): Promise<void> {
    await Promise.all(this.#cleanUps);
    const connection = await this.#connection?.catch(() => undefined);
    connection?.manager.close();
    connection?.registry.close();
  }

  async #connect(): Promise<SwarmConnection> {
    const [{ connectSwarm }, { RegistryClient }] = await Promise.all([
      import("./manager/connect.js"),
      import("../../system/registry/client.js"),
    ]);
    const manager = await connectSwarm(this.#options);
    const registry = new RegistryClient(this.#address);
    try {
      const reaped = await manager.reap();
      if (reaped > 0)
        this.#options.notice?.(`removed ${counted(reaped, "Swarm job")} that a killed run left`);
      // A wrong address or password should show before minutes go into images.
      await registry.startUpload(this.#options.signal);
      return { manager, registry };
    } catch (error) {
      manager.close();
      registry.close();
      throw error;
    }
  }
}

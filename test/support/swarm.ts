// A Swarm of two engines, each in a network namespace of its own. The host's own network is left alone.
import { readlinkSync } from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { stringify } from "yaml";
import { onCleanup, tempFolder } from "./cleanup.js";
import { installedCommand } from "./debfarm.js";
import { docker } from "./docker.js";
import { attempt, exec, type ProcessOptions, type Started, start, until } from "./process.js";
import { dockerConfig, HTPASSWD, selfSigned, WRITER } from "./registry-auth.js";
import { requireRoot } from "./root.js";

export const REGISTRY_PORT = 5000;
/** Engines take any certificate of a registry on loopback. The worker forwards that port to the manager. */
export const REGISTRY = `127.0.0.1:${REGISTRY_PORT}`;

export class SwarmNode {
  readonly name: string;
  readonly address: string;
  readonly host: string;
  /** That of the process that keeps its network namespace. */
  readonly pid: number;
  readonly #folder: string;
  #engine: Started | undefined;

  constructor(name: string, address: string, pid: number) {
    this.name = name;
    this.address = address;
    this.pid = pid;
    this.#folder = tempFolder();
    this.host = `unix://${this.#folder}/sock`;
    onCleanup(() => this.stopEngine());
  }

  /** Starts a program in its network. It ends with the test's process, even if that is killed. */
  start(command: string[], options?: ProcessOptions): Started {
    const tied = ["setpriv", "--pdeathsig", "TERM", "--", ...command];
    return start("nsenter", [`--net=/proc/${this.pid}/ns/net`, "--", ...tied], options);
  }

  exec(...command: string[]): Promise<string> {
    return exec("nsenter", [`--net=/proc/${this.pid}/ns/net`, "--", ...command]);
  }

  docker(...args: string[]): Promise<string> {
    return docker(["--host", this.host, ...args]);
  }

  async startEngine(): Promise<void> {
    const folder = this.#folder;
    await writeFile(join(folder, "daemon.json"), "{}\n");
    const flags = {
      host: this.host,
      "data-root": join(folder, "data"),
      "exec-root": join(folder, "exec"),
      pidfile: join(folder, "pid"),
      "config-file": join(folder, "daemon.json"),
      "containerd-namespace": `debfarm-${this.name}-${this.pid}`,
      "containerd-plugins-namespace": `debfarm-${this.name}-${this.pid}-plugins`,
      dns: "127.0.0.1",
      iptables: false,
    };
    // A node is named after its host.
    const named = ["unshare", "--uts", "sh", "-c", 'hostname "$0" && exec "$@"', this.name];
    const words = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
    this.#engine = this.start([...named, "dockerd", ...words]);
    await this.#engine.waitFor("API listen on");
  }

  async stopEngine(): Promise<void> {
    this.#engine?.child.kill("SIGTERM");
    await this.#engine?.done;
    const mounts = (await readFile("/proc/self/mountinfo", "utf8"))
      .split("\n")
      .map((line) => line.split(" ")[4]);
    for (const path of mounts.filter((each) => each?.startsWith(`${this.#folder}/`)).reverse())
      await attempt("umount", ["--lazy", "--", path]);
  }
}

export interface TestSwarm {
  manager: SwarmNode;
  worker: SwarmNode;
  /** What debfarm needs to use this Swarm and to log in to its registry. */
  env: NodeJS.ProcessEnv;
  /** Starts debfarm in the manager's network. */
  debfarm(args: string[], options: ProcessOptions): Promise<Started>;
}

export async function startSwarm(): Promise<TestSwarm> {
  requireRoot("give each node of a Swarm a network of its own");
  const manager = await makeNode("manager", "10.77.0.1");
  const worker = await makeNode("worker", "10.77.0.2");
  await manager.exec(
    "ip",
    "link",
    "add",
    "wire",
    "type",
    "veth",
    "peer",
    "wire",
    "netns",
    String(worker.pid),
  );
  for (const node of [manager, worker]) {
    await node.exec("ip", "address", "add", `${node.address}/24`, "dev", "wire");
    for (const link of ["lo", "wire"]) await node.exec("ip", "link", "set", link, "up");
    await node.startEngine();
  }
  const login = await startRegistry(manager);
  const forwarder = fileURLToPath(new URL("forward-port.mjs", import.meta.url));
  await worker.start([process.execPath, forwarder, String(REGISTRY_PORT), manager.address]).waitFor("ready");

  const pool = ["--default-addr-pool", "10.78.0.0/16"];
  await manager.docker("swarm", "init", "--advertise-addr", manager.address, ...pool);
  const token = await manager.docker("swarm", "join-token", "--quiet", "worker");
  await worker.docker("swarm", "join", "--token", token, manager.address);
  await untilReady(manager);

  const env = { DOCKER_HOST: manager.host, ...login };
  const debfarm: TestSwarm["debfarm"] = async (args, options) =>
    manager.start([process.execPath, await installedCommand(), ...args], {
      ...options,
      input: "",
      env: { FORCE_COLOR: undefined, GITHUB_ACTIONS: undefined, ...env, ...options.env },
    });
  return { manager, worker, env, debfarm };
}

export function untilReady(manager: SwarmNode): Promise<void> {
  return until(
    async () => (await manager.docker("node", "ls", "--format", "{{.Status}}")) === "Ready\nReady",
  );
}

async function makeNode(name: string, address: string): Promise<SwarmNode> {
  // It ends with its input, and so with the test, however that ends.
  const keeper = start("unshare", ["--net", "sh", "-c", "echo ready && exec cat"]);
  await keeper.waitFor("ready");
  const pid = keeper.child.pid as number;
  if (readlinkSync(`/proc/${pid}/ns/net`) === readlinkSync("/proc/self/ns/net"))
    throw new Error("unshare made no network namespace");
  return new SwarmNode(name, address, pid);
}

/** On every address of the node, with a password and a private certificate. Returns what a client needs. */
async function startRegistry(node: SwarmNode): Promise<NodeJS.ProcessEnv> {
  const tls = await selfSigned();
  const folder = tempFolder();
  const settings = {
    version: 0.1,
    log: { level: "info", accesslog: { disabled: true } },
    storage: { filesystem: { rootdirectory: folder } },
    auth: { htpasswd: { realm: "test", path: join(folder, "htpasswd") } },
    http: { addr: `0.0.0.0:${REGISTRY_PORT}`, tls },
  };
  await writeFile(join(folder, "htpasswd"), HTPASSWD);
  await writeFile(join(folder, "config.yml"), stringify(settings));
  await node.start(["docker-registry", "serve", join(folder, "config.yml")]).waitFor("listening on");
  return { ...dockerConfig(REGISTRY, WRITER), NODE_EXTRA_CA_CERTS: tls.certificate };
}

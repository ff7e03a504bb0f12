import { DebfarmError } from "../../../base/failure.js";
import { Client } from "../../../system/engine/client/client.js";
import { engineTimeoutMs } from "../../../system/engine/client/heartbeat.js";
import type { ConnectOptions } from "../../../system/engine/discovery/candidates.js";
import { discover } from "../../../system/engine/discovery/discover.js";
import { proxyVariables } from "../../../system/engine/docker-config.js";
import type { SwarmManager } from "./interface.js";
import { Poller } from "./poller.js";
import { reap } from "./remove.js";
import { withJob } from "./with-job.js";

/** The minor version of API 1.x that lets a service drop capabilities and limit its processes. */
const OLDEST_API = 41;

interface Info {
  Swarm?: { LocalNodeState?: string; ControlAvailable?: boolean; Error?: string };
}

/** Connects to the engine that the docker command would use, which must be a Swarm's manager. */
export async function connectSwarm(options: ConnectOptions): Promise<SwarmManager> {
  const env = options.env ?? process.env;
  const { agent, api } = await discover({ ...options, env, start: false });
  try {
    const client = new Client(agent, api, engineTimeoutMs(env));
    const info: Info = await client.call("describe itself", options.signal, () => client.docker.info());
    checkManager(client.endpoint.url, api, info);
    const poller = new Poller(client, engineTimeoutMs(env));
    const cluster = { client, poller, proxies: proxyVariables(env, client.endpoint.url) };
    return {
      nodes: async (signal) => (await poller.next(signal)).nodes,
      withJob: (spec, signal, use) => withJob(cluster, spec, signal, use),
      reap: () => reap(client),
      close: () => client.close(),
    };
  } catch (error) {
    agent.destroy();
    throw error;
  }
}

function checkManager(endpoint: string, api: string, { Swarm: swarm = {} }: Info): void {
  const refuse = (problem: string, hint: string): DebfarmError =>
    new DebfarmError("machine", { kind: "no-swarm", message: `the engine at ${endpoint} ${problem}`, hint });
  const choose = "Point DOCKER_HOST or DOCKER_CONTEXT at a manager";
  const { LocalNodeState: state = "", ControlAvailable: isManager, Error: error } = swarm;
  if (state === "" || state === "inactive")
    throw refuse("is in no Swarm", `${choose}, or make it one with \`docker swarm init\`.`);
  if (state !== "active") {
    throw refuse(
      `is in a Swarm, but its state there is "${state}"${error ? `: ${error}` : ""}`,
      "`docker node ls` must work there; a locked Swarm needs `docker swarm unlock`.",
    );
  }
  if (!isManager) throw refuse("is a worker of its Swarm, and only a manager takes jobs", `${choose}.`);
  if (Number(api.split(".")[1]) < OLDEST_API)
    throw refuse("is too old to confine a Swarm job", "Upgrade every node to Docker 20.10 or later.");
}

import { randomBytes } from "node:crypto";
import type Docker from "dockerode";
import { untilAborted } from "../../../base/abort.js";
import { ownedLabels } from "../../../system/engine/labels.js";
import { type Cluster, follow, hasEnded } from "./follow.js";
import type { JobSpec, SwarmJob } from "./interface.js";
import { type Kind, remove } from "./remove.js";
import { isolatedNetwork, serviceOf } from "./service.js";

const GRACE_MS = 15_000;

/** What a job is made of, by id. */
type Parts = Partial<Record<Kind, string>>;

export async function withJob<T>(
  cluster: Cluster,
  spec: JobSpec,
  signal: AbortSignal,
  use: (job: SwarmJob) => Promise<T>,
): Promise<T> {
  signal.throwIfAborted();
  const parts: Parts = {};
  const created = create(cluster, spec, parts);
  let isOver = false;
  try {
    const id = await untilAborted(created, signal);
    return await use({
      follow: async (listener) => {
        const end = await follow(cluster, { id, placement: spec.placement }, listener, signal);
        isOver = true;
        return end;
      },
    });
  } finally {
    // A failed clean-up must not hide the outcome of the work. The next run removes what it leaves.
    const grace = AbortSignal.timeout(cluster.client.heartbeat.stalled ? 0 : GRACE_MS);
    const removed = created.catch(() => {}).then(() => destroy(cluster, parts, isOver, grace));
    await untilAborted(removed, grace).catch(() => {});
  }
}

/** Takes no signal: a request that was given up could still make something, and nobody would know its id. */
async function create({ client, proxies }: Cluster, spec: JobSpec, parts: Parts): Promise<string> {
  const { docker } = client;
  const words = spec.title.replace(/[^a-z0-9]+/gi, "-").slice(0, 40);
  const name = `debfarm-${words}-${randomBytes(6).toString("hex")}`;
  const make = async (kind: Kind, request: () => Promise<{ id: string }>): Promise<string> => {
    parts[kind] = (await client.call(`create a ${kind}`, undefined, request)).id;
    return parts[kind];
  };
  // Without `_body`, dockerode repeats every setting in the URL, which the engine may log.
  const inBody = <Options>(_body: object): Options => ({ _query: {}, _body }) as Options;

  if (spec.network === "isolated")
    await make("network", () =>
      docker.createNetwork(inBody<Docker.NetworkCreateOptions>(isolatedNetwork(name))),
    );
  if (spec.secret !== undefined) {
    const secret = { Name: name, Labels: ownedLabels(), Data: Buffer.from(spec.secret).toString("base64") };
    await make("secret", () => docker.createSecret(inBody(secret)));
  }
  const service = serviceOf(spec, { name, proxies, networkId: parts.network, secretId: parts.secret });
  return make("service", () =>
    docker.createService((spec.pullAuth ?? {}) as Docker.AuthConfig, inBody<Docker.ServiceSpec>(service)),
  );
}

async function destroy(cluster: Cluster, parts: Parts, isOver: boolean, signal: AbortSignal): Promise<void> {
  const { client, poller } = cluster;
  const { service, network, secret } = parts;
  if (service) await remove(client, "service", service);
  if (secret) await remove(client, "secret", secret);
  if (network) await remove(client, "network", network);
  // A node stops the container some seconds after the service has gone.
  while (service && !isOver) {
    const { tasks, nodes } = await poller.next(signal);
    const task = tasks.get(service);
    if (!task || hasEnded(task) || !nodes.some(({ id, isUp }) => isUp && id === task.NodeID)) return;
  }
}

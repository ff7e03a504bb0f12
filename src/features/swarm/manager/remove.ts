import { setTimeout as sleep } from "node:timers/promises";
import type { Client } from "../../../system/engine/client/client.js";
import { EngineRefusal } from "../../../system/engine/client/errors.js";
import { type Listed, removeOrphans } from "../../../system/engine/labels.js";

const TRIES = 20;
const PAUSE_MS = 250;

/** What a job is made of, in the order in which the parts can be removed. */
const KINDS = ["service", "network", "secret"] as const;
export type Kind = (typeof KINDS)[number];

/** False if it was gone already. A network counts as in use for a moment after its service has gone. */
export async function remove(client: Client, kind: Kind, id: string): Promise<boolean> {
  const { docker } = client;
  const handle = {
    service: docker.getService(id),
    network: docker.getNetwork(id),
    secret: docker.getSecret(id),
  }[kind];
  for (let tries = 1; ; tries++) {
    try {
      await client.call(`remove a ${kind}`, undefined, () => handle.remove());
      return true;
    } catch (error) {
      if (!(error instanceof EngineRefusal) || tries === TRIES) throw error;
      if (error.status === 404) return false;
      await sleep(PAUSE_MS);
    }
  }
}

export async function reap(client: Client): Promise<number> {
  const { docker } = client;
  const lists = { service: docker.listServices, network: docker.listNetworks, secret: docker.listSecrets };
  let jobs = 0;
  for (const kind of KINDS) {
    const list = lists[kind] as (options: object) => Promise<Listed[]>;
    const removed = await removeOrphans(
      (filters) => client.call(`list ${kind}s`, undefined, () => list.call(docker, { filters })),
      (id) => remove(client, kind, id),
    );
    if (kind === "service") jobs = removed;
  }
  return jobs;
}

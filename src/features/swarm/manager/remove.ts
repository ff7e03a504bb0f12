import { setTimeout as sleep } from "node:timers/promises";
import type { Client } from "../../../system/engine/api/client.js";
import { EngineRefusal } from "../../../system/engine/api/errors.js";
import { hasEnded, hostIdentity } from "../../../system/engine/containers/owner.js";
import { OWNER_HOST, OWNER_PROCESS } from "../../../system/engine/labels.js";

const TRIES = 20;
const PAUSE_MS = 250;

/** In the order in which they can be removed. */
const KINDS = ["service", "network", "secret"] as const;
export type Kind = (typeof KINDS)[number];

interface Listed {
  ID?: string;
  Id?: string;
  Labels?: Record<string, string>;
  Spec?: { Labels?: Record<string, string> };
}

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
    const filters = { label: [`${OWNER_HOST}=${hostIdentity()}`] };
    const all = await client.call(`list ${kind}s`, undefined, () => list.call(docker, { filters }));
    const orphans = all.filter((each) => hasEnded((each.Spec ?? each).Labels?.[OWNER_PROCESS] ?? ""));
    // One that cannot be removed must not stop every later run.
    const removals = await Promise.allSettled(
      orphans.map((each) => remove(client, kind, each.ID ?? each.Id ?? "")),
    );
    if (kind === "service")
      jobs = removals.filter((each) => each.status === "fulfilled" && each.value).length;
  }
  return jobs;
}

import { EngineRefusal, tolerate } from "../client/errors.js";
import type { Host } from "../host.js";
import type { Container, ContainerSpec } from "../interface.js";
import { type Listed, removeOrphans } from "../labels.js";
import { EngineContainer } from "./container.js";
import { createContainer, LACKS_IPV6 } from "./create.js";

const GRACE_MS = 10_000;

export async function withContainer<T>(
  host: Host,
  spec: ContainerSpec,
  signal: AbortSignal,
  use: (container: Container) => Promise<T>,
): Promise<T> {
  signal.throwIfAborted();
  const created = createContainer(host, spec, host.hasInit);
  const asksForIpv6 = host.needsIpv6Setting;
  const life = new AbortController();
  let removal: Promise<unknown> | undefined;
  const end = (): Promise<unknown> => {
    // The abort comes first, because a tar that is still being read holds a lock on the container.
    life.abort(signal.reason);
    removal ??= created.then((id) => removeContainer(host, id)).catch(() => {});
    return removal;
  };
  signal.addEventListener("abort", end);
  try {
    const id = await host.client.follow("create a container", signal, () => created);
    return await use(new EngineContainer(host, spec, id, life.signal));
  } catch (error) {
    // Only starting a container tells, and then nothing has run in it.
    if (!(asksForIpv6 && error instanceof EngineRefusal && LACKS_IPV6.test(error.reason))) throw error;
    host.needsIpv6Setting = false;
    return await withContainer(host, spec, signal, use);
  } finally {
    signal.removeEventListener("abort", end);
    await awaitCleanUp(host, signal, end());
  }
}

/** Kills and removes a container. False if it is gone already, or somebody else is removing it. */
async function removeContainer({ client }: Host, id: string): Promise<boolean> {
  const removed = await client
    .call("remove a container", undefined, async (abortSignal) => {
      await client.docker.getContainer(id).remove({ force: true, v: true, abortSignal });
      return true;
    })
    .catch(tolerate(404, 409));
  return removed ?? false;
}

/**
 * Waits for clean-up, but only briefly once the user has interrupted or the engine has stalled.
 * Its failure must not hide the outcome of the work; what it leaves, the next run reaps.
 */
export function awaitCleanUp(
  { client }: Host,
  signal: AbortSignal,
  cleanUp: Promise<unknown>,
): Promise<void> {
  return new Promise((resolve) => {
    let timer: NodeJS.Timeout | undefined;
    const done = (): void => {
      clearTimeout(timer);
      signal.removeEventListener("abort", hurry);
      resolve();
    };
    const hurry = (): void => {
      timer = setTimeout(done, client.heartbeat.stalled ? 0 : GRACE_MS);
    };
    if (signal.aborted || client.heartbeat.stalled) hurry();
    else signal.addEventListener("abort", hurry);
    cleanUp.then(done, done);
  });
}

export function reap(host: Host): Promise<number> {
  const { client } = host;
  const list = (filters: { label: string[] }): Promise<Listed[]> =>
    client.call("list containers", undefined, (abortSignal) =>
      client.docker.listContainers({ all: true, filters, abortSignal }),
    );
  return removeOrphans(list, (id) => removeContainer(host, id));
}

import type { Host } from "../host.js";
import type { Container, ContainerSpec } from "../interface.js";
import { EngineContainer } from "./container.js";
import { createContainer } from "./create.js";
import { awaitCleanUp, removeContainer } from "./remove.js";

export async function withContainer<T>(
  host: Host,
  spec: ContainerSpec,
  signal: AbortSignal,
  use: (container: Container) => Promise<T>,
): Promise<T> {
  signal.throwIfAborted();
  const created = createContainer(host, spec, host.hasInit);
  const life = new AbortController();
  let removal: Promise<unknown> | undefined;
  const end = (): Promise<unknown> => {
    // First, because a tar that is still being read holds a lock on the container.
    life.abort(signal.reason);
    removal ??= created.then((id) => removeContainer(host, id)).catch(() => {});
    return removal;
  };
  signal.addEventListener("abort", end);
  try {
    const id = await host.client.follow("create a container", signal, () => created);
    return await use(new EngineContainer(host, spec, id, life.signal));
  } finally {
    signal.removeEventListener("abort", end);
    await awaitCleanUp(host, signal, end());
  }
}

import { EngineRefusal } from "../api/errors.js";
import type { Host } from "../host.js";
import type { Container, ContainerSpec } from "../interface.js";
import { EngineContainer } from "./container.js";
import { createContainer, LACKS_IPV6 } from "./create.js";
import { awaitCleanUp, removeContainer } from "./remove.js";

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
    // First, because a tar that is still being read holds a lock on the container.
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

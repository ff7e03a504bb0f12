import type { EngineAgent } from "./client/agent.js";
import { Client } from "./client/client.js";
import { engineTimeoutMs } from "./client/heartbeat.js";
import { reap, withContainer } from "./containers/lifecycle.js";
import { describeHost, type Host } from "./host.js";
import { loadImage, saveImage } from "./images/archive.js";
import { buildImage } from "./images/build.js";
import { pull } from "./images/pull.js";
import { push } from "./images/push.js";
import { findImage, listImages, removeImage, tagImage } from "./images/store.js";
import type { ContainerSpec, Engine, Execution } from "./interface.js";
import { probe } from "./probe/probe.js";
import { listVolumes, removeVolume } from "./volumes.js";

/** Makes an Engine of one that has answered a ping with the API version `api`. */
export async function openEngine(
  agent: EngineAgent,
  api: string,
  env: NodeJS.ProcessEnv,
  signal?: AbortSignal,
): Promise<Engine> {
  const client = new Client(agent, api, engineTimeoutMs(env));
  const host = await describeHost(client, env, signal);
  return {
    facts: host.facts,
    probe: probeOnce(host),
    findImage: (reference) => findImage(host, reference),
    pull: (reference, arch, tag, reporter, silenceMs) =>
      pull(host, { reference, arch, tag, silenceMs }, reporter),
    push: (...args) => push(host, ...args),
    saveImage: (reference, signal) => saveImage(host, reference, signal),
    loadImage: (tar, signal) => loadImage(host, tar, signal),
    tagImage: (id, tag) => tagImage(host, id, tag),
    buildImage: (build, reporter) =>
      withLoopback(host, { ...build, ...build.reaching }, () => buildImage(host, build, reporter)),
    withContainer: (spec, signal, use) =>
      withLoopback(
        host,
        { ...spec, texts: [...(spec.reaches ?? []), ...Object.values(spec.env ?? {})] },
        () => withContainer(host, spec, signal, use),
      ),
    listImages: () => listImages(host),
    removeImage: (reference) => removeImage(host, reference),
    listVolumes: () => listVolumes(host),
    removeVolume: (name) => removeVolume(host, name),
    reap: () => reap(host),
    close: () => client.close(),
  };
}

const LOOPBACK_URL = /\/\/(?:[^/@\s]*@)?(?:127\.0\.0\.1|localhost):(\d{1,5})/g;

/** Lets an online step reach the proxies and servers that it names on this machine's loopback. */
async function withLoopback<T>(
  host: Host,
  {
    image,
    arch,
    online,
    texts = [],
  }: Pick<ContainerSpec, "arch" | "online"> & { image?: string; texts?: string[] },
  work: () => Promise<T>,
): Promise<T> {
  if (
    !online ||
    !image ||
    host.onlineNetwork !== "host" ||
    host.client.endpoint.kind !== "unix" ||
    host.sharesLoopback
  )
    return work();
  // A proxy may be written without a scheme.
  const named = [...Object.values(host.proxies).map((proxy) => `//${proxy}`), ...texts].join(" ");
  const ports = [...new Set([...named.matchAll(LOOPBACK_URL)].map(([, port]) => Number(port)))];
  if (ports.length === 0) return work();
  return (await import("./loopback.js")).withForwardedPorts(host, { image, arch }, ports, work);
}

/** Callers share one probe per architecture. If it fails, as when its caller is cancelled, the next retries. */
function probeOnce(host: Host): Engine["probe"] {
  const probes = new Map<string, Promise<Execution>>();
  return (arch, signal) => {
    const run = (): Promise<Execution> => probe(host, arch, signal);
    const result = probes.get(arch.name)?.catch(run) ?? run();
    probes.set(arch.name, result);
    return result;
  };
}

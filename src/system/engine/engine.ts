import type { EngineAgent } from "./api/agent.js";
import { Client } from "./api/client.js";
import { reap } from "./containers/remove.js";
import { withContainer } from "./containers/with-container.js";
import { describeHost, type Host } from "./host.js";
import { loadImage, saveImage } from "./images/archive.js";
import { buildImage } from "./images/build.js";
import { pull } from "./images/pull.js";
import { push } from "./images/push.js";
import { findImage, listImages, removeImage, tagImage } from "./images/store.js";
import type { Engine, Execution } from "./interface.js";
import { withParents } from "./lineage.js";
import { patienceMs } from "./patience.js";
import { probe } from "./probe/probe.js";
import { listVolumes, removeVolume } from "./volumes.js";

/** Puts the operations together, for an engine that has answered a ping with `api`. */
export async function openEngine(
  agent: EngineAgent,
  api: string,
  env: NodeJS.ProcessEnv,
  signal?: AbortSignal,
): Promise<Engine> {
  const client = new Client(agent, api, patienceMs(env));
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
    buildImage: (build, reporter) => buildImage(host, build, reporter),
    withContainer: (spec, signal, use) => withContainer(host, spec, signal, use),
    listImages: async () => withParents(host, await listImages(host)),
    removeImage: (reference) => removeImage(host, reference),
    listVolumes: () => listVolumes(host),
    removeVolume: (name) => removeVolume(host, name),
    reap: () => reap(host),
    close: () => client.close(),
  };
}

/** Callers share one probe an architecture. If it fails, as when its caller is cancelled, the next tries anew. */
function probeOnce(host: Host): Engine["probe"] {
  const probes = new Map<string, Promise<Execution>>();
  return (arch, signal) => {
    const run = (): Promise<Execution> => probe(host, arch, signal);
    const result = probes.get(arch.name)?.catch(run) ?? run();
    probes.set(arch.name, result);
    return result;
  };
}

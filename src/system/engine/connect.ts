import { digestOf } from "../../base/hash.js";
import { type ConnectOptions, candidates, type EngineChoice } from "./discovery/candidates.js";
import type { Engine } from "./interface.js";

/** Finds the engine that the docker command would use, else Podman's, else starts a private one. */
export async function connectEngine(options: ConnectOptions): Promise<Engine> {
  const env = options.env ?? process.env;
  // These are loaded late, so that a run with nothing to build does not pay for TLS and dockerode.
  const { discover } = await import("./discovery/discover.js");
  const { agent, api } = await discover({ ...options, env });
  try {
    const { openEngine } = await import("./engine.js");
    return await openEngine(agent, api, env, options.signal);
  } catch (error) {
    agent.destroy();
    throw error;
  }
}

/** Changes when the user's settings would choose another engine. Asks no engine. */
export function engineIdentity({ cache, env = process.env, endpoint }: EngineChoice): string {
  const found = candidates({ env, endpoint });
  return digestOf([found.map((candidate) => candidate.endpoint.url), found[0]?.explicit || cache]).slice(
    0,
    16,
  );
}

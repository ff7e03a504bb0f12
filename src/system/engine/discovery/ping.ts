import { errorCode } from "../../../base/disk-error.js";
import { EngineAgent } from "../api/agent.js";
import { describeConnectionFault } from "../api/errors.js";
import { patienceMs } from "../patience.js";
import type { Endpoint } from "./endpoint.js";

export interface Answer {
  agent: EngineAgent;
  /** The newest API version that the engine speaks. */
  api: string;
}

export interface Silence {
  reason: string;
  /** The socket is there, but not for this user. */
  denied: boolean;
}

/** Finds out whether an engine answers at an endpoint. */
export async function knock(
  endpoint: Endpoint,
  env: NodeJS.ProcessEnv,
  signal?: AbortSignal,
): Promise<Answer | Silence> {
  const patience = patienceMs(env);
  const agent = new EngineAgent(endpoint, env);
  const limit = new AbortController();
  const timer = setTimeout(() => limit.abort(), patience);
  try {
    return { agent, api: await agent.ping(signal ? AbortSignal.any([signal, limit.signal]) : limit.signal) };
  } catch (error) {
    agent.destroy();
    signal?.throwIfAborted();
    const reason = limit.signal.aborted
      ? `no reply for ${patience / 1000} s`
      : describeConnectionFault(error);
    return { reason, denied: errorCode(error) === "EACCES" };
  } finally {
    clearTimeout(timer);
  }
}

import { errorCode } from "../../../base/files.js";
import { EngineAgent } from "../client/agent.js";
import { describeConnectionFault } from "../client/errors.js";
import { engineTimeoutMs } from "../client/heartbeat.js";
import type { Endpoint } from "./endpoint.js";

export interface Reachable {
  agent: EngineAgent;
  /** The newest API version that the engine speaks. */
  api: string;
}

export interface Unreachable {
  reason: string;
  /** The socket is there, but not for this user. */
  denied: boolean;
}

/** Finds out whether an engine answers at an endpoint. */
export async function pingEngine(
  endpoint: Endpoint,
  env: NodeJS.ProcessEnv,
  signal?: AbortSignal,
): Promise<Reachable | Unreachable> {
  const timeoutMs = engineTimeoutMs(env);
  const agent = new EngineAgent(endpoint, env);
  const limit = new AbortController();
  const timer = setTimeout(() => limit.abort(), timeoutMs);
  try {
    return { agent, api: await agent.ping(signal ? AbortSignal.any([signal, limit.signal]) : limit.signal) };
  } catch (error) {
    agent.destroy();
    signal?.throwIfAborted();
    const reason = limit.signal.aborted
      ? `no reply for ${timeoutMs / 1000} s`
      : describeConnectionFault(error);
    return { reason, denied: errorCode(error) === "EACCES" };
  } finally {
    clearTimeout(timer);
  }
}

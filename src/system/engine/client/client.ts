import { setMaxListeners } from "node:events";
import type { Duplex, Readable } from "node:stream";
import Docker from "dockerode";
import { DebfarmError } from "../../../base/failure.js";
import type { Endpoint } from "../discovery/endpoint.js";
import type { EngineAgent } from "./agent.js";
import { translate } from "./errors.js";
import { Heartbeat } from "./heartbeat.js";

/** Minor versions of API 1.x. Docker 20.10 speaks 1.41; Docker 29 refuses anything below 1.44. */
const OLDEST_API = 40;
const NEWEST_API = 47;

/** dockerode, with calls that can be aborted, never hang, and fail with a DebfarmError. */
export class Client {
  readonly docker: Docker;
  readonly endpoint: Endpoint;
  readonly heartbeat: Heartbeat;
  readonly #agent: EngineAgent;

  constructor(agent: EngineAgent, engineApi: string, timeoutMs: number) {
    this.#agent = agent;
    this.endpoint = agent.endpoint;
    this.heartbeat = new Heartbeat(agent, timeoutMs);
    this.docker = newDocker(agent, negotiate(engineApi, agent.endpoint));
  }

  /** `action` completes "the engine could not …". `work` gets a signal to hand to dockerode. */
  call<T>(
    action: string,
    signal: AbortSignal | undefined,
    work: (abortSignal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    return this.follow(action, signal, (abortSignal) =>
      this.#agent.throttle(abortSignal, () => work(abortSignal)),
    );
  }

  /** Like `call` but not throttled, for work that is under way already and makes no request of its own. */
  async follow<T>(
    action: string,
    signal: AbortSignal | undefined,
    work: (abortSignal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    signal?.throwIfAborted();
    const call = new AbortController();
    const abort = (): void => call.abort(signal?.reason);
    if (signal) setMaxListeners(0, signal);
    signal?.addEventListener("abort", abort);
    const unwatch = this.heartbeat.watch(call);
    try {
      return await new Promise<T>((resolve, reject) => {
        // dockerode never settles when a response is cut short, so an abort has to reject here.
        call.signal.addEventListener("abort", () => reject(call.signal.reason));
        work(call.signal).then(resolve, reject);
      });
    } catch (error) {
      throw call.signal.aborted ? call.signal.reason : translate(error, this.endpoint.url, action);
    } finally {
      unwatch();
      signal?.removeEventListener("abort", abort);
    }
  }

  /** A call that sends `body`. If the body fails, that is the error, since the engine is not to blame. */
  async upload<T>(
    action: string,
    signal: AbortSignal,
    body: Readable,
    work: (abortSignal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    let bodyError: unknown = body.errored;
    body.on("error", (error) => {
      bodyError = error;
    });
    try {
      if (bodyError) throw bodyError;
      return await this.call(action, signal, work);
    } catch (error) {
      throw signal.aborted ? error : (bodyError ?? error);
    } finally {
      body.destroy();
    }
  }

  /** Takes over a connection. dockerode's own `attach` would send its options to the container's input. */
  async hijack(
    path: string,
    { query, body }: { query?: object; body?: object },
    abortSignal: AbortSignal,
  ): Promise<Duplex> {
    const stream = await this.dial<Duplex>(`${path}?`, abortSignal, {
      options: query,
      method: "POST",
      file: Buffer.from(body ? JSON.stringify(body) : ""),
      headers: { "Content-Type": "application/json" },
      hijack: true,
      isStream: true,
    });
    abortSignal.addEventListener("abort", () => stream.destroy());
    return stream;
  }

  /** A request that dockerode has no method for; by default a GET. A path that takes `options` ends in "?". */
  dial<T>(path: string, abortSignal: AbortSignal, more: object = {}): Promise<T> {
    const request = { path, method: "GET", statusCodes: { 200: true }, abortSignal, ...more };
    return new Promise((resolve, reject) => {
      this.docker.modem.dial(request, (error, result) => (error ? reject(error) : resolve(result as T)));
    });
  }

  close(): void {
    this.#agent.destroy();
  }
}

function negotiate(engineApi: string, endpoint: Endpoint): string {
  const minor = Number(engineApi.split(".")[1]);
  if (minor >= OLDEST_API) return `v1.${Math.min(minor, NEWEST_API)}`;
  throw new DebfarmError("machine", {
    kind: "engine-too-old",
    message: `the engine at ${endpoint.url} speaks API ${engineApi}, and debfarm needs 1.${OLDEST_API}`,
    hint: "Upgrade to Docker 20.10, Podman 4 or later.",
  });
}

function newDocker(agent: EngineAgent, version: string): Docker {
  // dockerode reads DOCKER_HOST whatever it is told, and throws on settings that the docker command accepts.
  const { DOCKER_HOST } = process.env;
  delete process.env.DOCKER_HOST;
  try {
    return new Docker({ protocol: "http", host: "docker", port: 80, version, agent } as Docker.DockerOptions);
  } finally {
    if (DOCKER_HOST !== undefined) process.env.DOCKER_HOST = DOCKER_HOST;
  }
}

import { Agent, get } from "node:http";
import { connect, isIP } from "node:net";
import { join } from "node:path";
import type { Duplex } from "node:stream";
import { connect as connectTls } from "node:tls";
import { inspect } from "node:util";
import PQueue from "p-queue";
import { inTurn } from "../../../base/abort.js";
import { readIfPresent } from "../../../base/files.js";
import type { Endpoint } from "../discovery/endpoint.js";
import { SshStream } from "./ssh-stream.js";

/** Without keep-alive packets, a firewall would drop the connection of a build that prints nothing. */
const KEEP_ALIVE_MS = 30_000;
/** sshd starts to drop connections when ten logins are under way (MaxStartups), and the ping needs one. */
const MOST_STARTING_CALLS = { ssh: 6, tcp: 32, unix: 32 };
/** A call may go on for hours. It no longer counts as starting after this long, if it has its connection. */
const STARTING_MS = 1000;

/** Carries plain HTTP to an engine, over a socket, TCP, TLS or ssh. */
export class EngineAgent extends Agent {
  readonly endpoint: Endpoint;
  readonly #env: NodeJS.ProcessEnv;
  readonly #connections = new Set<Duplex>();
  readonly #starting: PQueue;

  constructor(endpoint: Endpoint, env: NodeJS.ProcessEnv) {
    // Only ssh is slow enough to connect to be worth the risk of reusing a connection that has gone stale.
    super({ keepAlive: endpoint.kind === "ssh" });
    this.endpoint = endpoint;
    this.#env = env;
    this.#starting = new PQueue({ concurrency: MOST_STARTING_CALLS[endpoint.kind] });
  }

  override createConnection(): Duplex {
    // A hijacked connection may fail before anybody reads it. Whoever reads it later still sees the error.
    const connection = this.#connect().on("error", () => {});
    this.#connections.add(connection);
    return connection.on("close", () => this.#connections.delete(connection));
  }

  /** docker-modem formats each request's options for a debug log, even if that is off, and would walk every connection. */
  [inspect.custom](): string {
    return `EngineAgent ${this.endpoint.url}`;
  }

  /** Keeps hundreds of builds that start together from each opening a connection at the same moment. */
  throttle<T>(signal: AbortSignal, call: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const start = (): Promise<void> =>
        new Promise((release) => {
          const timer = setInterval(() => this.#isLoggingIn || started(), STARTING_MS).unref();
          const started = (): void => {
            clearInterval(timer);
            release();
          };
          Promise.resolve().then(call).then(resolve, reject).finally(started);
        });
      inTurn(this.#starting, { signal }, start).catch(reject);
    });
  }

  get #isLoggingIn(): boolean {
    return [...this.#connections].some((each) => each instanceof SshStream && each.mayBeLoggingIn);
  }

  /** Also ends the connections that were taken over from HTTP, which http.Agent forgets. */
  override destroy(): void {
    for (const connection of this.#connections) connection.destroy();
  }

  #connect(): Duplex {
    const { endpoint } = this;
    if (endpoint.kind === "unix") return connect(endpoint.path);
    if (endpoint.kind === "ssh") return new SshStream(endpoint, this.#env);
    const { host, port, tls } = endpoint;
    if (!tls) return connect({ host, port, noDelay: true }).setKeepAlive(true, KEEP_ALIVE_MS);
    const [ca, cert, key] = ["ca", "cert", "key"].map((name) =>
      readIfPresent(join(tls.folder, `${name}.pem`)),
    );
    // Unlike the docker command, Node names the host to the server only when told to.
    const servername = isIP(host) ? undefined : host;
    const socket = connectTls({ host, port, servername, ca, cert, key, rejectUnauthorized: tls.verify });
    return socket.setNoDelay().setKeepAlive(true, KEEP_ALIVE_MS);
  }

  /** Resolves with the newest API version that the engine speaks. */
  ping(signal: AbortSignal): Promise<string> {
    return new Promise((resolve, reject) => {
      get({ agent: this, host: "docker", path: "/_ping", signal }, (response) => {
        response.resume();
        const version = response.headers["api-version"];
        if (typeof version === "string") resolve(version);
        else if (response.statusCode === 400)
          reject(new Error("it answers HTTP 400, as one that wants TLS does"));
        else reject(new Error(`it answers HTTP ${response.statusCode}, and not as a container engine`));
      }).on("error", reject);
    });
  }
}

import type { Agent, IncomingMessage, OutgoingHttpHeaders } from "node:http";
import type { LookupFunction } from "node:net";
import { pipeline } from "node:stream";
import type { ConnectionOptions } from "node:tls";
import { basicAuthorization } from "../../base/credentials.js";
import { bareHost, proxyFor } from "./proxy.js";

const REDIRECTS = new Set([301, 302, 303, 307, 308]);
export const MOST_REDIRECTS = 10;

export interface HttpRequest {
  method?: string;
  headers?: OutgoingHttpHeaders;
  body?: AsyncIterable<Buffer>;
  lookup?: LookupFunction;
}

/** HTTP over connections that are kept open, through the proxy that the environment names. */
export class HttpClient {
  readonly #env: NodeJS.ProcessEnv;
  readonly #agents = new Map<string, Agent>();
  readonly #closed = new AbortController();

  constructor(env: NodeJS.ProcessEnv) {
    this.#env = env;
  }

  /** Follows redirects. An unusable redirect, or one too many, is returned as the response. */
  async get(start: URL, signal: AbortSignal): Promise<IncomingMessage> {
    let url = start;
    for (let hops = 0; ; hops++) {
      const authorization =
        basicAuthorization(url) ?? (url.origin === start.origin ? basicAuthorization(start) : undefined);
      const response = await this.send(url, { headers: authorization ? { authorization } : {} }, signal);
      const next = redirection(response, url);
      if (!next || hops === MOST_REDIRECTS) return response;
      response.resume();
      url = next;
    }
  }

  close(): void {
    this.#closed.abort();
    for (const agent of this.#agents.values()) agent.destroy();
  }

  /** One request, whose redirect is not followed. */
  async send(
    url: URL,
    { method, headers: own, body, lookup }: HttpRequest,
    signal: AbortSignal,
  ): Promise<IncomingMessage> {
    const proxy = proxyFor(url, this.#env);
    const tunnel = url.protocol === "https:" ? proxy : undefined;
    // Caching proxies refuse CONNECT to port 80, so plain HTTP is asked of the proxy itself, by its whole URL.
    const relay = tunnel ? undefined : proxy;
    const peer = relay ?? url;
    const transport = peer.protocol === "https:" ? await import("node:https") : await import("node:http");

    const headers: OutgoingHttpHeaders = { host: url.host, "user-agent": "debfarm", ...own };
    const proxyAuthorization = relay && basicAuthorization(relay);
    if (proxyAuthorization) headers["proxy-authorization"] = proxyAuthorization;

    const agent = tunnel
      ? await this.#tunnelAgent(tunnel)
      : this.#agent(peer.protocol, () => new transport.Agent({ keepAlive: true }));
    const path = `${relay ? url.origin : ""}${url.pathname}${url.search}`;
    const options = {
      protocol: peer.protocol,
      host: bareHost(peer),
      port: peer.port,
      method,
      path,
      headers,
      agent,
      lookup,
      signal,
    };
    if (tunnel) Object.assign(options, await identityCheck(bareHost(url)));
    return new Promise((resolve, reject) => {
      const request = transport.request(options, resolve).on("error", reject);
      if (body) pipeline(body, request, (error) => error && reject(error));
      else request.end();
    });
  }

  async #tunnelAgent(proxy: URL): Promise<Agent> {
    const { HttpsProxyAgent } = await import("https-proxy-agent");
    // The signal ends connections to a proxy that never answered CONNECT, which the agent does not track.
    const options = { keepAlive: true, signal: this.#closed.signal };
    return this.#agent(proxy.href, () => new HttpsProxyAgent(proxy, options));
  }

  #agent(key: string, make: () => Agent): Agent {
    const agent = this.#agents.get(key) ?? make();
    this.#agents.set(key, agent);
    return agent;
  }
}

/** In a tunnel to an IP address, Node would check the certificate against `localhost`. */
async function identityCheck(host: string): Promise<ConnectionOptions> {
  const { checkServerIdentity } = await import("node:tls");
  return { checkServerIdentity: (_name, certificate) => checkServerIdentity(host, certificate) };
}

export function redirection(
  { statusCode = 0, headers: { location } }: IncomingMessage,
  from: URL,
): URL | undefined {
  if (!REDIRECTS.has(statusCode) || !location || !URL.canParse(location, from.href)) return undefined;
  const next = new URL(location, from);
  return /^https?:$/.test(next.protocol) ? next : undefined;
}

// The HTTP server that a build's connections end in. It listens on no port.
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import { createSecureContext, type SecureContext, TLSSocket } from "node:tls";
import type { Authority } from "./authority.js";

const TLS_HANDSHAKE = 0x16;
const MOST_CERTIFICATES = 1000;
/** What a client sends ahead on one connection waits in memory. */
const MOST_REQUESTS_AT_ONCE = 4096;
const HOST = /^(?:[\w.-]{1,253}|\[[\da-f:.]+\])(?::\d{1,5})?$/i;

export type Handler = (url: string, request: IncomingMessage, response: ServerResponse) => void;

/** Returns the function that takes a connection: plain or TLS, direct or as to a proxy. */
export function relayServer(authority: Authority, handle: Handler): (connection: Duplex) => void {
  const contexts = new Map<string, Promise<SecureContext>>();
  const contextFor = (host: string): Promise<SecureContext> => {
    if (contexts.size >= MOST_CERTIFICATES) contexts.clear();
    const context =
      contexts.get(host) ??
      authority.issue([host]).then((pem) => createSecureContext({ key: pem, cert: pem }));
    contexts.set(host, context);
    return context;
  };

  let open = 0;
  const server = createServer({ keepAliveTimeout: 0, requestTimeout: 0 }, (request, response) => {
    const url = urlOf(request);
    response.sendDate = false;
    if (open >= MOST_REQUESTS_AT_ONCE) return void request.socket.destroy();
    if (!url) return void response.writeHead(400, { connection: "close" }).end();
    open++;
    response.on("close", () => open--);
    handle(url, request, response);
  });
  const tunnels = new WeakSet<Duplex>();
  server.on("connect", ({ url = "" }: IncomingMessage, socket: Duplex, head: Buffer) => {
    if (!HOST.test(url) || socket instanceof TLSSocket || tunnels.has(socket)) return void socket.destroy();
    tunnels.add(socket);
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    if (head.length > 0) socket.unshift(head);
    accept(socket, url.replace(/^\[|\]?:\d+$/g, ""));
  });

  /** A client names no server in its handshake if it asks for an address, so `host` is the fallback. */
  const accept = (connection: Duplex, host = "debfarm"): void => {
    const begin = async (first: Buffer): Promise<void> => {
      connection.pause().unshift(first);
      if (first[0] !== TLS_HANDSHAKE) return void server.emit("connection", connection.resume());
      const secure = new TLSSocket(connection, {
        isServer: true,
        secureContext: await contextFor(host),
        ALPNProtocols: ["http/1.1"],
        SNICallback: (name, done) => void contextFor(name).then((context) => done(null, context), done),
      });
      secure.on("error", () => connection.destroy());
      connection.on("close", () => secure.destroy());
      server.emit("connection", secure);
    };
    connection.once("data", (first: Buffer) => begin(first).catch(() => connection.destroy())).resume();
  };
  return accept;
}

/** The path stays as the client wrote it, so that dockerfiles/relay/replay.pl arrives at the same text. */
function urlOf({ url = "", headers, socket }: IncomingMessage): string | undefined {
  const [, scheme = socket instanceof TLSSocket ? "https" : "http", host = headers.host ?? "", path = url] =
    /^(https?):\/\/([^/]*)(\/.*)$/.exec(url) ?? [];
  if (!HOST.test(host) || !/^\/[!-~]*$/.test(path) || !URL.canParse(`${scheme}://${host}`)) return undefined;
  return `${scheme}://${host.toLowerCase().replace(scheme === "https" ? /:443$/ : /:80$/, "")}${path}`;
}

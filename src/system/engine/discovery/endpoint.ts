import { DebfarmError } from "../../../base/failure.js";

/** Where ca.pem, cert.pem and key.pem are. Each is optional. */
export interface Tls {
  folder: string;
  verify: boolean;
}

export type Endpoint = { url: string } & (
  | { kind: "unix"; path: string }
  | { kind: "tcp"; host: string; port: number; tls?: Tls }
  | { kind: "ssh"; host: string; user?: string; port?: string; socket?: string }
);

export const DEFAULT_SOCKET = "/var/run/docker.sock";

export function unixEndpoint(path: string): Endpoint {
  return { kind: "unix", url: `unix://${path}`, path };
}

/** An engine is named by a Docker context or by an address. */
export function isContextName(text: string): boolean {
  return !/[:/]/.test(text);
}

/** Reads an address as the docker command does. `origin` says who gave it, for errors. */
export function parseEndpoint(address: string, origin: string, tls?: Tls): Endpoint {
  const text = address.trim();
  if (text.startsWith("unix://")) return unixEndpoint(text.slice("unix://".length) || DEFAULT_SOCKET);
  if (text.startsWith("/")) throw badEndpoint(origin, `is a bare path; write unix://${text}`);

  const full = text.includes("://") ? text : `tcp://${text}`;
  if (!URL.canParse(full)) throw badEndpoint(origin, "is not an address");
  const url = new URL(full);
  if (url.password) throw badEndpoint(origin, "holds a password, which no engine accepts");
  const host = url.hostname.replace(/^\[(.*)\]$/, "$1");
  if (url.protocol !== "tcp:" && url.protocol !== "ssh:") {
    throw badEndpoint(origin, `uses ${url.protocol}//, which debfarm cannot connect to`);
  }
  if (!host) throw badEndpoint(origin, "names no host");
  if (url.protocol === "tcp:") {
    const port = Number(url.port || (tls ? 2376 : 2375));
    return { kind: "tcp", url: `tcp://${url.hostname}:${port}`, host, port, tls };
  }

  const socket = url.pathname.length > 1 ? url.pathname : undefined;
  // The path becomes part of a command for the remote shell.
  if (socket && !/^[\w./-]+$/.test(socket)) throw badEndpoint(origin, "has an unusual socket path");
  const user = url.username.replace(/%40/g, "@") || undefined;
  // The user's ssh configuration may hand both to a shell, as %h and %r.
  if (![host, user ?? "none"].every((name) => /^\w[\w.:@+-]*$|^::[\da-f:]+$/.test(name)))
    throw badEndpoint(origin, "has an unusual host or user name");
  return { kind: "ssh", url: full, host, user, port: url.port || undefined, socket };
}

function badEndpoint(origin: string, problem: string): DebfarmError {
  return new DebfarmError("machine", {
    kind: "bad-engine-address",
    message: `${origin} ${problem}`,
    hint: "An engine's address is unix:///path/to/socket, tcp://host:port or ssh://user@host.",
  });
}

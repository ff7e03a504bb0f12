// Public sites on loopback. A matrix's `mirrors` lead to them, and its `hosts` keep a build from asking any other.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { createGunzip } from "node:zlib";
import { onCleanup } from "./cleanup.js";

export type Page = string | Buffer | ((request: IncomingMessage, response: ServerResponse) => unknown);

export interface Sites {
  origin: string;
  /** By host and path, such as `example.org/file`. A key that ends in `*` serves all below it. */
  pages: Record<string, Page>;
  /** The same names, as they were asked for. */
  requests: string[];
  /** For a matrix's `defaults`. */
  settings: { network: "record"; mirrors: Record<string, string>; hosts: string[] };
  stop(): void;
}

export async function serveSites(pages: Sites["pages"], moreHosts: string[] = []): Promise<Sites> {
  const requests: string[] = [];
  const server = createServer((request, response) => {
    const name = decodeURIComponent(request.url.slice(1));
    requests.push(name);
    const below = Object.keys(pages).find((key) => key.endsWith("*") && name.startsWith(key.slice(0, -1)));
    const page = pages[name] ?? pages[name.split("?")[0]] ?? pages[below];
    if (typeof page === "function") page(request, response);
    else if (page === undefined) response.writeHead(404).end("not here");
    else response.writeHead(200, { "content-length": Buffer.byteLength(page) }).end(page);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const stop = () => void server.close().closeAllConnections();
  onCleanup(stop);
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const hosts = [...new Set([...Object.keys(pages).map((key) => key.split("/")[0]), ...moreHosts])];
  const mirrors = Object.fromEntries(
    hosts.flatMap((host) =>
      ["https", "http"].map((scheme) => [`${scheme}://${host}/`, `${origin}/${host}/`]),
    ),
  );
  const names = hosts.map((host) => host.replace(/:\d+$/, ""));
  return { origin, pages, requests, settings: { network: "record", mirrors, hosts: names }, stop };
}

export function typed(type: string, body: string | Buffer): Page {
  return (_, response) => response.writeHead(200, { "content-type": type }).end(body);
}

export function json(value: unknown): Page {
  return typed("application/json", JSON.stringify(value));
}

export function redirect(location: string): Page {
  return (_, response) => response.writeHead(302, { location }).end();
}

/** A repository, over git's smart protocol. Its key ends in `*`. */
export function gitHost(folder: string): Page {
  return (request, response) => {
    const protocol = String(request.headers["git-protocol"] ?? "");
    const isRefs = request.method === "GET";
    const args = ["upload-pack", "--stateless-rpc", ...(isRefs ? ["--advertise-refs"] : []), folder];
    const git = spawn("git", args, { env: { ...process.env, GIT_PROTOCOL: protocol } });
    response.writeHead(200, {
      "content-type": `application/x-git-upload-pack-${isRefs ? "advertisement" : "result"}`,
    });
    if (isRefs && !protocol.includes("version=2")) response.write("001e# service=git-upload-pack\n0000");
    (request.headers["content-encoding"] === "gzip" ? request.pipe(createGunzip()) : request).pipe(
      git.stdin.on("error", () => {}),
    );
    git.stdout.pipe(response);
  };
}

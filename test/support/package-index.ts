// A pip index and an npm registry on loopback, and tiny packages for them.
import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { createServer, type RequestListener } from "node:http";
import { createServer as createTlsServer } from "node:https";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { onCleanup, tempFolder } from "./cleanup.js";
import { exec } from "./process.js";
import { writeFiles } from "./project.js";

export interface Index {
  url: string;
  /** Content by path. /simple/NAME/ lists the wheels and source distributions among them. */
  files: Record<string, Buffer>;
  /** The paths that were asked for. */
  requests: string[];
}

export function hashOf(content: Buffer): string {
  return createHash("sha256").update(content).digest("hex");
}

export function integrityOf(content: Buffer): string {
  return `sha512-${createHash("sha512").update(content).digest("base64")}`;
}

/** With `authorization`, it refuses requests that lack that header. */
export async function serveIndex(
  files: Index["files"],
  { authorization, tls }: { authorization?: string; tls?: { key: Buffer; cert: Buffer } } = {},
): Promise<Index> {
  const requests: string[] = [];
  const listener: RequestListener = ({ url = "", headers }, response) => {
    requests.push(url);
    if (authorization && headers.authorization !== authorization) return void response.writeHead(401).end();
    const project = /^\/simple\/([^/]+)\/$/.exec(url)?.[1];
    const links = Object.keys(files)
      .filter((name) => name.split("-")[0].replaceAll("_", "-") === project)
      .map((name) => `<a href="/${name}">${name}</a>`);
    if (links.length > 0)
      return void response
        .writeHead(200, { "content-type": "text/html" })
        .end(`<!DOCTYPE html>${links.join("")}`);
    const content = files[decodeURIComponent(url.slice(1))];
    response.writeHead(content ? 200 : 404).end(content);
  };
  const server = tls ? createTlsServer(tls, listener) : createServer(listener);
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  onCleanup(() => {
    server.closeAllConnections();
    server.close();
  });
  return {
    url: `http${tls ? "s" : ""}://127.0.0.1:${(server.address() as AddressInfo).port}`,
    files,
    requests,
  };
}

/** Variables that replace this machine's pip configuration with one index. */
export function onlyPipIndex(url: string): NodeJS.ProcessEnv {
  const inherited = Object.keys(process.env).filter((name) => name.startsWith("PIP_"));
  return {
    ...Object.fromEntries(inherited.map((name) => [name, undefined])),
    PIP_CONFIG_FILE: "/dev/null",
    PIP_INDEX_URL: `${url}/simple/`,
  };
}

/** Variables that replace this machine's npm configuration with one .npmrc. */
export async function onlyNpmrc(text: string): Promise<NodeJS.ProcessEnv> {
  const folder = tempFolder();
  await writeFiles(folder, { user: text, global: "" });
  const inherited = Object.keys(process.env).filter((name) => /^npm_config_/i.test(name));
  return {
    ...Object.fromEntries(inherited.map((name) => [name, undefined])),
    npm_config_userconfig: join(folder, "user"),
    npm_config_globalconfig: join(folder, "global"),
  };
}

/** A pure wheel, by its file name. */
export function wheel(
  name: string,
  version: string,
  files: Record<string, string>,
  requires: string[] = [],
  entryPoints = "",
): Index["files"] {
  const info = `${name}-${version}.dist-info`;
  const metadata = [
    `Name: ${name}`,
    `Version: ${version}`,
    ...requires.map((each) => `Requires-Dist: ${each}`),
  ];
  const content = zip({
    ...files,
    [`${info}/METADATA`]: `Metadata-Version: 2.1\n${metadata.join("\n")}\n`,
    [`${info}/WHEEL`]: "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    ...(entryPoints && { [`${info}/entry_points.txt`]: `[console_scripts]\n${entryPoints}\n` }),
    [`${info}/RECORD`]: "",
  });
  return { [`${name}-${version}-py3-none-any.whl`]: content };
}

/** A .tar.gz with one folder at its top: a source distribution, or with `package` an npm package. */
export async function tarball(top: string, files: Record<string, string>): Promise<Buffer> {
  const folder = tempFolder();
  await writeFiles(join(folder, top), files);
  await exec("tar", ["-czf", "out.tgz", top], { cwd: folder });
  return readFile(join(folder, "out.tgz"));
}

export function zip(files: Record<string, string>): Buffer {
  const number = (value: number, bytes: number): Buffer =>
    Buffer.from(new Uint32Array([value]).buffer).subarray(0, bytes);
  const members: Buffer[] = [];
  const directory: Buffer[] = [];
  for (const [path, text] of Object.entries(files)) {
    const [name, data] = [Buffer.from(path), Buffer.from(text)];
    // Version 2.0, no flags, not compressed, dated 1980-01-01.
    const header = Buffer.concat([
      ...[20, 0, 0, 0, 33].map((value) => number(value, 2)),
      ...[crc32(data), data.length, data.length, name.length].map((value) => number(value, 4)),
    ]);
    const offset = number(Buffer.concat(members).length, 4);
    directory.push(Buffer.from("PK\x01\x02\x14\x00"), header, Buffer.alloc(10), offset, name);
    members.push(Buffer.from("PK\x03\x04"), header, name, data);
  }
  const [body, listing] = [Buffer.concat(members), Buffer.concat(directory)];
  const count = number(Object.keys(files).length, 2);
  const end = [
    Buffer.from("PK\x05\x06\0\0\0\0"),
    count,
    count,
    number(listing.length, 4),
    number(body.length, 4),
  ];
  return Buffer.concat([body, listing, ...end, Buffer.alloc(2)]);
}

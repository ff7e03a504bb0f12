import { createHash } from "node:crypto";
import { once } from "node:events";
import { mkdir, readFile } from "node:fs/promises";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { join, normalize } from "node:path";
import { gzipSync } from "node:zlib";
import { onCleanup, tempFolder } from "./cleanup.js";
import { type DebSpec, makeDeb } from "./deb.js";
import { exec } from "./process.js";
import { type Files, writeFiles } from "./project.js";
import { makeSigningKey, type SigningKey } from "./signing-key.js";

const SUITE = "test";
const ARCHITECTURES = ["amd64", "arm64", "armhf", "armel", "i386"];

export interface AptRepo {
  /** With the credentials, if it asks for any. */
  url: string;
  /** What is served. Files put here can be downloaded too. */
  folder: string;
  key: SigningKey;
  /** An item for `repos` in a matrix. */
  entry: { url: string; suite: string; components: string[]; key: string };
  /** The path of every request so far. */
  requests: string[];
  /** Sees each request first, and returns true if it has dealt with it: by a 503, wrong bytes, silence… */
  fault?: (path: string, response: ServerResponse) => boolean;
  /** Adds packages, keeping older versions, and signs new indexes. */
  publish(...packages: DebSpec[]): Promise<void>;
  stop(): void;
}

/** A signed apt repository on loopback. `credentials` is `user:password`, for basic authentication. */
export async function startAptRepo(
  packages: DebSpec[],
  options: { credentials?: string; suites?: string[]; components?: string[]; key?: SigningKey } = {},
): Promise<AptRepo> {
  const { credentials, suites = [SUITE], components = ["main"] } = options;
  const folder = tempFolder();
  const key = options.key ?? (await makeSigningKey());

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const path = normalize(decodeURIComponent(request.url ?? "/"));
    repo.requests.push(path);
    if (repo.fault?.(path, response)) return;
    if (credentials && request.headers.authorization !== `Basic ${btoa(credentials)}`) {
      response.writeHead(401, { "www-authenticate": 'Basic realm="test"', "content-length": 0 }).end();
      return;
    }
    const body = await readFile(join(folder, path)).catch(() => undefined);
    response.writeHead(body ? 200 : 404, { "content-length": body?.length ?? 0 }).end(body);
  }

  const server = createServer(serve).listen(0, "127.0.0.1");
  await once(server, "listening");
  const url = `http://${credentials ? `${credentials}@` : ""}127.0.0.1:${(server.address() as AddressInfo).port}`;
  const repo: AptRepo = {
    url,
    folder,
    key,
    entry: { url, suite: suites[0], components: ["main"], key: key.file },
    requests: [],
    async publish(...added) {
      await mkdir(join(folder, "pool"), { recursive: true });
      for (const spec of added) await makeDeb(spec, join(folder, "pool"));
      for (const suite of suites) await writeIndexes(folder, key, suite, components);
    },
    stop() {
      server.close();
      server.closeAllConnections();
    },
  };
  onCleanup(repo.stop);
  await repo.publish(...packages);
  return repo;
}

async function writeIndexes(
  folder: string,
  key: SigningKey,
  suite: string,
  components: string[],
): Promise<void> {
  const stanzas = (await exec("dpkg-scanpackages", ["--multiversion", "pool"], { cwd: folder })).split(
    /(?<=\n\n)/,
  );
  const indexes: Record<string, Buffer> = {};
  for (const arch of ARCHITECTURES) {
    const text = stanzas
      .filter((stanza) => new RegExp(`^Architecture: (all|${arch})$`, "m").test(stanza))
      .join("");
    for (const component of components) {
      const listed = component === components[0] ? text : "";
      indexes[`${component}/binary-${arch}/Packages`] = Buffer.from(listed);
      indexes[`${component}/binary-${arch}/Packages.gz`] = gzipSync(listed);
    }
  }
  const release = [
    `Suite: ${suite}`,
    `Codename: ${suite}`,
    `Date: ${new Date().toUTCString().replace("GMT", "UTC")}`,
    `Architectures: ${ARCHITECTURES.join(" ")}`,
    `Components: ${components.join(" ")}`,
    "SHA256:",
    ...Object.entries(indexes).map(
      ([path, bytes]) => ` ${createHash("sha256").update(bytes).digest("hex")} ${bytes.length} ${path}`,
    ),
  ];
  const files: Files = { ...indexes, InRelease: await key.clearsign(`${release.join("\n")}\n`) };
  await writeFiles(join(folder, "dists", suite), files);
}

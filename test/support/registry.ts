import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { stringify } from "yaml";
import { tempFolder } from "./cleanup.js";
import { docker } from "./docker.js";
import { start } from "./process.js";
import { dockerConfig, HTPASSWD, selfSigned, startTokenService, WRITER } from "./registry-auth.js";
import { freePort } from "./transports.js";

export interface Registry {
  /** 127.0.0.1:PORT, which Docker trusts without TLS. */
  host: string;
  /** Logs WRITER in, and trusts the registry's certificate. */
  env: Record<string, string>;
  /** Uploads a local image as `name:tag`, and returns the reference. The engine keeps no tag of that name. */
  push(image: string, name: string): Promise<string>;
  /** Its storage, which another registry can serve too. */
  folder: string;
  /** Where it keeps a blob or manifest. */
  blobFile(sha256: string): string;
  /** The access log so far. */
  log(): string;
  stop(): Promise<void>;
}

export interface RegistryOptions {
  auth?: "basic" | "token";
  tls?: boolean;
}

/** Debian's docker-registry, on loopback. */
export async function startRegistry({ auth, tls }: RegistryOptions = {}): Promise<Registry> {
  const folder = tempFolder();
  const host = `127.0.0.1:${await freePort()}`;
  const pair = tls ? await selfSigned() : undefined;
  const config = join(folder, "config.yml");
  await writeFile(join(folder, "htpasswd"), HTPASSWD);
  await writeFile(
    config,
    stringify({
      version: 0.1,
      storage: { filesystem: { rootdirectory: folder } },
      http: { addr: host, tls: pair },
      ...(auth === "basic" && { auth: { htpasswd: { realm: "tests", path: join(folder, "htpasswd") } } }),
      ...(auth === "token" && { auth: { token: await startTokenService() } }),
    }),
  );
  const server = start("docker-registry", ["serve", config]);
  await server.waitFor("listening on");
  const env = { ...dockerConfig(host, WRITER), ...(pair && { NODE_EXTRA_CA_CERTS: pair.certificate }) };
  return {
    host,
    folder,
    env,
    log: server.output,
    blobFile: (sha256) => join(folder, "docker/registry/v2/blobs/sha256", sha256.slice(0, 2), sha256, "data"),
    async stop() {
      server.child.kill();
      await server.done;
    },
    async push(image, name) {
      const reference = `${host}/${name}`;
      await docker(["tag", image, reference]);
      try {
        await docker(["push", reference], { env: auth && env });
      } finally {
        await docker(["rmi", "--no-prune", reference]);
      }
      return reference;
    },
  };
}

import { existsSync } from "node:fs";
import { join } from "node:path";
import { DebfarmError } from "../../../base/failure.js";
import { sha256 } from "../../../base/hash.js";
import { dockerConfigFolder, readDockerJson } from "../docker-config.js";
import { type Endpoint, parseEndpoint } from "./endpoint.js";

interface ContextMeta {
  Endpoints?: { docker?: { Host?: string; SkipTLSVerify?: boolean } };
}

/** The engine of a context that `docker context create` stored. */
export function contextEndpoint(name: string, env: NodeJS.ProcessEnv): Endpoint {
  const contexts = join(dockerConfigFolder(env), "contexts");
  const id = sha256(name);
  const docker = readDockerJson<ContextMeta>(join(contexts, "meta", id, "meta.json"))?.Endpoints?.docker;
  if (!docker?.Host) {
    throw new DebfarmError("machine", {
      kind: "unknown-context",
      message: `there is no Docker context "${name}" in ${contexts}`,
      hint: "`docker context ls` lists the contexts, and `docker context use default` leaves a lost one.",
    });
  }
  const folder = join(contexts, "tls", id, "docker");
  const tls =
    existsSync(folder) || docker.SkipTLSVerify ? { folder, verify: !docker.SkipTLSVerify } : undefined;
  return parseEndpoint(docker.Host, `the Docker context "${name}"`, tls);
}

import { existsSync } from "node:fs";
import { join } from "node:path";
import { DebfarmError } from "../../../base/failure.js";
import { sha256 } from "../../../base/hash.js";
import { dockerConfigFolder, readDockerConfig, readDockerJson } from "../docker-config.js";
import { DEFAULT_SOCKET, type Endpoint, isContextName, parseEndpoint, unixEndpoint } from "./endpoint.js";

export interface EngineChoice {
  cache: string;
  env?: NodeJS.ProcessEnv;
  /** A Docker context's name, or a unix://, tcp:// or ssh:// address. It wins over the environment. */
  endpoint?: string;
}

export interface ConnectOptions extends EngineChoice {
  signal?: AbortSignal;
  notice?: (message: string) => void;
  /** If false, connecting fails rather than start the private engine. */
  start?: boolean;
}

type Settings = Pick<EngineChoice, "endpoint"> & { env: NodeJS.ProcessEnv };

export interface Candidate {
  endpoint: Endpoint;
  /** Where the address came from, for messages. */
  origin: string;
  /** The user asked for this one, so no other may stand in for it. */
  explicit: boolean;
}

type Strategy = (settings: Settings) => Candidate | undefined;

const STRATEGIES: Strategy[] = [
  givenEndpoint,
  dockerHost,
  dockerContext,
  currentContext,
  defaultSocket,
  rootlessSocket,
  podmanSocket,
];

/** The engines to try, in order. Reads Docker's configuration, and connects to nothing. */
export function candidates(settings: Settings): Candidate[] {
  const found: Candidate[] = [];
  for (const strategy of STRATEGIES) {
    const candidate = strategy(settings);
    if (candidate?.explicit) return [candidate];
    if (candidate) found.push(candidate);
  }
  return found;
}

function givenEndpoint({ endpoint, env }: Settings): Candidate | undefined {
  if (!endpoint) return undefined;
  if (isContextName(endpoint)) return namedContext(endpoint, env);
  return namedAddress(endpoint, "`engine` in the matrix", env);
}

function dockerHost({ env }: Settings): Candidate | undefined {
  return env.DOCKER_HOST ? namedAddress(env.DOCKER_HOST, "DOCKER_HOST", env) : undefined;
}

function dockerContext({ env }: Settings): Candidate | undefined {
  const name = env.DOCKER_CONTEXT;
  return name && name !== "default" ? namedContext(name, env) : undefined;
}

function currentContext({ env }: Settings): Candidate | undefined {
  const name = env.DOCKER_CONTEXT ? undefined : readDockerConfig(env).currentContext;
  return name && name !== "default" ? { ...namedContext(name, env), explicit: false } : undefined;
}

function defaultSocket(): Candidate {
  return socketAt(DEFAULT_SOCKET, "Docker's socket");
}

function rootlessSocket({ env }: Settings): Candidate | undefined {
  const folder = env.XDG_RUNTIME_DIR;
  return folder ? socketAt(`${folder}/docker.sock`, "rootless Docker's socket") : undefined;
}

function podmanSocket({ env }: Settings): Candidate {
  const uid = process.getuid?.();
  const folder = uid === 0 ? "/run" : env.XDG_RUNTIME_DIR || `/run/user/${uid}`;
  return socketAt(`${folder}/podman/podman.sock`, "Podman's socket");
}

function namedContext(name: string, env: NodeJS.ProcessEnv): Candidate {
  if (name === "default") return dockerHost({ env }) ?? { ...defaultSocket(), explicit: true };
  return { endpoint: contextEndpoint(name, env), origin: `the Docker context "${name}"`, explicit: true };
}

function namedAddress(address: string, origin: string, env: NodeJS.ProcessEnv): Candidate {
  const verify = Boolean(env.DOCKER_TLS_VERIFY);
  const tls =
    verify || env.DOCKER_TLS
      ? { folder: env.DOCKER_CERT_PATH || dockerConfigFolder(env), verify }
      : undefined;
  return { endpoint: parseEndpoint(address, origin, tls), origin, explicit: true };
}

function socketAt(path: string, origin: string): Candidate {
  return { endpoint: unixEndpoint(path), origin, explicit: false };
}

interface ContextMeta {
  Endpoints?: { docker?: { Host?: string; SkipTLSVerify?: boolean } };
}

/** The engine of a context that `docker context create` stored. */
function contextEndpoint(name: string, env: NodeJS.ProcessEnv): Endpoint {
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

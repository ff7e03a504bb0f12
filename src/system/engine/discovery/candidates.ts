import { dockerConfigFolder, readDockerConfig } from "../docker-config.js";
import { contextEndpoint } from "./contexts.js";
import {
  DEFAULT_SOCKET,
  type Endpoint,
  isContextName,
  parseEndpoint,
  type Tls,
  unixEndpoint,
} from "./endpoint.js";

export interface Settings {
  env: NodeJS.ProcessEnv;
  /** A context's name or an address. It wins over the environment. */
  endpoint?: string;
}

export interface Candidate {
  endpoint: Endpoint;
  /** Who named it, for messages. */
  origin: string;
  /** The user asked for this one, so no other may stand in for it. */
  demanded: boolean;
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
    if (candidate?.demanded) return [candidate];
    if (candidate) found.push(candidate);
  }
  return found;
}

function givenEndpoint({ endpoint, env }: Settings): Candidate | undefined {
  if (!endpoint) return undefined;
  if (isContextName(endpoint)) return namedContext(endpoint, env);
  const origin = "`engine` in the matrix";
  return { endpoint: parseEndpoint(endpoint, origin, tlsFromEnvironment(env)), origin, demanded: true };
}

function dockerHost({ env }: Settings): Candidate | undefined {
  if (!env.DOCKER_HOST) return undefined;
  const origin = "DOCKER_HOST";
  return {
    endpoint: parseEndpoint(env.DOCKER_HOST, origin, tlsFromEnvironment(env)),
    origin,
    demanded: true,
  };
}

function dockerContext({ env }: Settings): Candidate | undefined {
  const name = env.DOCKER_CONTEXT;
  return name && name !== "default" ? namedContext(name, env) : undefined;
}

function currentContext({ env }: Settings): Candidate | undefined {
  const name = env.DOCKER_CONTEXT ? undefined : readDockerConfig(env).currentContext;
  return name && name !== "default" ? { ...namedContext(name, env), demanded: false } : undefined;
}

function defaultSocket(): Candidate {
  return { endpoint: unixEndpoint(DEFAULT_SOCKET), origin: "Docker's socket", demanded: false };
}

function rootlessSocket({ env }: Settings): Candidate | undefined {
  if (!env.XDG_RUNTIME_DIR) return undefined;
  const endpoint = unixEndpoint(`${env.XDG_RUNTIME_DIR}/docker.sock`);
  return { endpoint, origin: "rootless Docker's socket", demanded: false };
}

function podmanSocket({ env }: Settings): Candidate {
  const uid = process.getuid?.();
  const folder = uid === 0 ? "/run" : env.XDG_RUNTIME_DIR || `/run/user/${uid}`;
  return {
    endpoint: unixEndpoint(`${folder}/podman/podman.sock`),
    origin: "Podman's socket",
    demanded: false,
  };
}

function namedContext(name: string, env: NodeJS.ProcessEnv): Candidate {
  if (name === "default") return dockerHost({ env }) ?? { ...defaultSocket(), demanded: true };
  return { endpoint: contextEndpoint(name, env), origin: `the Docker context "${name}"`, demanded: true };
}

function tlsFromEnvironment(env: NodeJS.ProcessEnv): Tls | undefined {
  if (!env.DOCKER_TLS_VERIFY && !env.DOCKER_TLS) return undefined;
  return { folder: env.DOCKER_CERT_PATH || dockerConfigFolder(env), verify: Boolean(env.DOCKER_TLS_VERIFY) };
}

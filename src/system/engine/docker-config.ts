import { homedir } from "node:os";
import { join } from "node:path";
import { DebfarmError, orUndefined } from "../../base/failure.js";
import { readIfPresent } from "../../base/files.js";

/** The parts of the docker command's config.json that debfarm obeys. */
export interface DockerConfig {
  currentContext?: string;
  auths?: Record<string, { auth?: string; username?: string; password?: string; identitytoken?: string }>;
  credsStore?: string;
  credHelpers?: Record<string, string>;
  proxies?: Record<string, Record<string, string>>;
}

const SCHEMES = ["http", "https", "ftp", "all", "no"];

export function dockerConfigFolder(env: NodeJS.ProcessEnv): string {
  return env.DOCKER_CONFIG || join(env.HOME || homedir(), ".docker");
}

export function readDockerConfig(env: NodeJS.ProcessEnv): DockerConfig {
  return readDockerJson<DockerConfig>(join(dockerConfigFolder(env), "config.json")) ?? {};
}

/** Undefined for a file that is absent, empty or another user's, as the docker command carries on then too. */
export function readDockerJson<T>(file: string): T | undefined {
  const text = readIfPresent(file)?.toString().trim();
  if (!text) return undefined;
  try {
    return JSON.parse(text) as T;
  } catch {
    // The parser's own message quotes the file, which may hold passwords.
    throw new DebfarmError("machine", {
      kind: "docker-config",
      message: "this file of Docker's is not valid JSON",
      place: { file },
      hint: "Repair it, or set DOCKER_CONFIG to another folder.",
    });
  }
}

/** The proxy variables for online steps, in both letter cases. The environment wins over Docker's config.json. */
export function proxyVariables(env: NodeJS.ProcessEnv, endpoint: string): Record<string, string> {
  const { proxies } = readDockerConfig(env);
  const configured = proxies?.[endpoint] ?? proxies?.default;
  const variables: Record<string, string> = {};
  for (const scheme of SCHEMES) {
    const name = `${scheme}_proxy`;
    const value = env[name] || env[name.toUpperCase()] || configured?.[`${scheme}Proxy`];
    if (!value) continue;
    variables[name] = value;
    variables[name.toUpperCase()] = value;
  }
  return variables;
}

/** Every proxy in Docker's config.json, for a log to hide their credentials. */
export function configuredProxies(env: NodeJS.ProcessEnv): string[] {
  // A file that cannot be read gives no container a proxy, and is reported where it is needed.
  const sets = Object.values(orUndefined(() => readDockerConfig(env).proxies) ?? {});
  return sets.flatMap((set) => Object.values(set ?? {}).map(String));
}

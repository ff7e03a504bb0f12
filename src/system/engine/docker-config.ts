import { homedir } from "node:os";
import { join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { readIfPresent } from "../../base/files.js";

/** The parts of the docker command's config.json that debfarm obeys. */
export interface DockerConfig {
  currentContext?: string;
  auths?: Record<string, { auth?: string; username?: string; password?: string; identitytoken?: string }>;
  credsStore?: string;
  credHelpers?: Record<string, string>;
  proxies?: Record<string, Record<string, string>>;
}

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

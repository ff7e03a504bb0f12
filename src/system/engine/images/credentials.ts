import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { DebfarmError } from "../../../base/failure.js";
import { errorCode } from "../../../base/files.js";
import { readDockerConfig } from "../docker-config.js";

export interface RegistryAuth {
  serveraddress: string;
  username?: string;
  password?: string;
  identitytoken?: string;
}

/** The name under which the docker command stores Docker Hub's credentials. */
const DOCKER_HUB = "https://index.docker.io/v1/";

export function registryOf(reference: string): string {
  const [first = "", ...rest] = reference.split("/");
  const isHost = rest.length > 0 && (/[.:]/.test(first) || first === "localhost");
  return isHost && !/^(index\.)?docker\.io$/.test(first) ? first : DOCKER_HUB;
}

/** What `docker login` stored for a registry, in a credential helper or in config.json. */
export async function registryAuth(
  registry: string,
  env: NodeJS.ProcessEnv,
  signal: AbortSignal,
): Promise<RegistryAuth | undefined> {
  const config = readDockerConfig(env);
  const helper = config.credHelpers?.[registry] ?? config.credsStore;
  const helped = helper ? await askHelper(helper, registry, env, signal) : undefined;
  if (helped) return helped;

  const stored = Object.entries(config.auths ?? {}).find(([name]) => hostOf(name) === hostOf(registry))?.[1];
  if (!stored) return undefined;
  const pair = Buffer.from(stored.auth ?? "", "base64").toString();
  const [, username = stored.username, password = stored.password] = /^([^:]*):(.*)$/s.exec(pair) ?? [];
  return { serveraddress: registry, username, password, identitytoken: stored.identitytoken };
}

function hostOf(address: string): string | undefined {
  return address.replace(/^https?:\/\//, "").split("/")[0];
}

async function askHelper(
  helper: string,
  registry: string,
  env: NodeJS.ProcessEnv,
  signal: AbortSignal,
): Promise<RegistryAuth | undefined> {
  const program = `docker-credential-${helper}`;
  const child = spawn(program, ["get"], { env, signal, timeout: 120_000, stdio: ["pipe", "pipe", "ignore"] });
  child.stdin.on("error", () => {}).end(registry);
  try {
    const [answer] = await Promise.all([text(child.stdout), once(child, "close")]);
    if (/credentials not found/i.test(answer)) return undefined;
    const { Username, Secret } = JSON.parse(answer) as { Username?: string; Secret?: string };
    if (!Secret) return undefined;
    if (Username === "<token>") return { serveraddress: registry, identitytoken: Secret };
    return { serveraddress: registry, username: Username, password: Secret };
  } catch (error) {
    signal.throwIfAborted();
    // The helper's output is never shown, because it may hold part of a secret.
    const problem = errorCode(error) === "ENOENT" ? "is not installed" : "failed";
    throw new DebfarmError("machine", {
      kind: "credential-helper",
      message: `${program}, which Docker's config.json names for ${registry}, ${problem}`,
      hint: `Try \`echo ${registry} | ${program} get\`, or take the helper out of config.json.`,
    });
  }
}

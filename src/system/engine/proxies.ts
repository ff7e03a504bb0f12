import { orUndefined } from "../../base/or-undefined.js";
import { readDockerConfig } from "./docker-config.js";

const SCHEMES = ["http", "https", "ftp", "all", "no"];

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

// The credentials that debfarm adds to a build's requests, from this machine's .netrc and .npmrc.
import { homedir } from "node:os";
import { basicAuthorization } from "../../base/credentials.js";
import { readNetrc } from "../fetch/netrc.js";
import { readNpmSettings } from "../fetch/npm/npmrc.js";

/** Gives the value of a URL's Authorization header. */
export type Logins = (url: URL) => string | undefined;

export async function readLogins(env: NodeJS.ProcessEnv): Promise<Logins> {
  const netrc = await readNetrc(env);
  // Not the project's .npmrc, which could have any variable of this machine sent to any host.
  const npm = await readNpmSettings(env.HOME || homedir(), env);
  const ofNpm = (registry: string): string | undefined => {
    const [token, pair, user, password] = ["_authToken", "_auth", "username", "_password"].map(
      (name) => npm[`${registry}/:${name}`] ?? npm[`${registry}:${name}`],
    );
    if (token) return `Bearer ${token}`;
    if (pair) return `Basic ${pair}`;
    return user && password
      ? basic(String(user), Buffer.from(String(password), "base64").toString())
      : undefined;
  };
  return (url) => {
    const parts = `${url.host}${url.pathname}`.split("/");
    const registries = parts.map((_, index) => `//${parts.slice(0, parts.length - index).join("/")}`);
    const entry = netrc.get(url.hostname);
    return (
      basicAuthorization(url) ??
      registries.map(ofNpm).find(Boolean) ??
      (entry && basic(entry.login, entry.password))
    );
  };
}

function basic(user: string, password: string): string {
  return `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}`;
}

/** The spellings of a header's secret that a server might repeat. Shorter ones would turn up by chance. */
export function secretsOfLogin(authorization: string): string[] {
  const [scheme, token = ""] = authorization.split(" ");
  const password =
    scheme === "Basic"
      ? Buffer.from(token, "base64")
          .toString()
          .replace(/^[^:]*:/, "")
      : "";
  return [token, password].filter((secret) => secret.length >= 12);
}

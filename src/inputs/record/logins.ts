// The credentials that debfarm adds to a build's requests, from this machine's .netrc and .npmrc.
import { homedir } from "node:os";
import { join } from "node:path";
import { basicAuthorization } from "../../base/credentials.js";
import { readNpmSettings } from "../fetch/npm/npmrc.js";
import { readText } from "../fetch/read-text.js";

/** Gives the value of a URL's Authorization header. */
export type Logins = (url: URL) => string | undefined;

export async function readLogins(env: NodeJS.ProcessEnv): Promise<Logins> {
  const home = env.HOME || homedir();
  const netrc = parseNetrc((await readText(env.NETRC || join(home, ".netrc"))) ?? "");
  // Not the project's .npmrc, which could have any variable of this machine sent to any host.
  const npm = await readNpmSettings(home, env);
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
    return basicAuthorization(url) ?? registries.map(ofNpm).find(Boolean) ?? netrc.get(url.hostname);
  };
}

/** By host. The `default` entry is left out, as a build could have it sent to any server. */
function parseNetrc(text: string): Map<string, string> {
  const body = text.replace(/^\s*#.*/gm, "").replace(/^\s*macdef\b.*?(\n\n|$(?![\s\S]))/gms, "");
  const words = [...body.matchAll(/"((?:\\.|[^"])*)"|\S+/g)].map(
    ([word, quoted]) => quoted?.replace(/\\(.)/g, "$1") ?? word,
  );
  const entries: Record<string, string | undefined>[] = [];
  for (let key = words.shift(); key !== undefined; key = words.shift()) {
    if (key === "machine" || key === "default") entries.unshift({});
    if (key !== "default") Object.assign(entries[0] ?? {}, { [key]: words.shift() });
  }
  return new Map(
    entries.flatMap(({ machine, login = "", password }) =>
      machine && password ? [[machine.toLowerCase(), basic(login, password)] as const] : [],
    ),
  );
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

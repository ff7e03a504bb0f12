// What pip in a container needs of this machine to reach the user's indexes.
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { resolve } from "node:path";
import { unescape as percentDecoded } from "node:querystring";
import { pathToFileURL } from "node:url";
import { secretsOf } from "../../../base/credentials.js";
import { entriesOf, type TarEntry } from "../../../base/tar.js";
import { FETCH_FOLDER } from "../fetcher.js";
import { type NetrcEntry, readNetrc } from "../netrc.js";
import type { PipSettings } from "./settings.js";

export interface Access {
  /** pip's environment. It goes into the container as a file, so that the engine does not record it. */
  env: Record<string, string>;
  /** Certificates and folders of wheels, below /build/in. */
  entries: TarEntry[];
  secrets: string[];
}

export const LOCATIONS = ["index-url", "extra-index-url", "find-links"];
const SYSTEM_BUNDLES = [
  "/etc/ssl/certs/ca-certificates.crt",
  "/etc/pki/tls/certs/ca-bundle.crt",
  "/etc/ssl/cert.pem",
];

/** `indexLines` are the requirements files' own options, which may name `${VARIABLES}`. */
export async function accessFor(
  settings: PipSettings,
  indexLines: string[],
  env: NodeJS.ProcessEnv,
): Promise<Access> {
  const entries: TarEntry[] = [];
  const copyIn = async (path: string): Promise<string> => {
    const name = `host/${entries.length}/${path.split("/").at(-1)}`;
    entries.push(...(await entriesOf(path, `fetch/${name}`)));
    return `${FETCH_FOLDER}/${name}`;
  };

  const inside = { ...settings };
  for (const option of LOCATIONS.filter((each) => settings[each])) {
    const locations: string[] = [];
    for (const location of wordsOf(settings[option])) {
      const path = localPath(location, env);
      locations.push(path && existsSync(path) ? pathToFileURL(await copyIn(path)).href : location);
    }
    inside[option] = locations.join(" ");
  }
  const bundles = [env.REQUESTS_CA_BUNDLE, env.CURL_CA_BUNDLE, env.SSL_CERT_FILE, ...SYSTEM_BUNDLES];
  const cert = settings.cert ?? bundles.find((file) => file && existsSync(file));
  for (const [option, file] of Object.entries({ cert, "client-cert": settings["client-cert"] })) {
    const path = file && localPath(file, env);
    if (path && existsSync(path)) inside[option] = await copyIn(path);
  }

  const names = indexLines.flatMap((line) => line.match(/(?<=\$\{)[A-Z0-9_]+(?=\})/g) ?? []);
  const variables = Object.fromEntries(
    names.flatMap((name) => (env[name] ? [[name, env[name]] as const] : [])),
  );
  const expanded = indexLines.map((line) =>
    line.replace(/\$\{(\w+)\}/g, (whole, name) => variables[name] ?? whole),
  );
  const urls = [...Object.values(settings), ...expanded].join(" ").match(/https?:\/\/\S+/g) ?? [];
  const logins = await netrcLogins(urls, env);
  entries.push({ name: "fetch/netrc", content: logins.map(({ line }) => line).join("\n"), mode: 0o600 });

  const options = Object.entries(inside).map(([name, value]) => [
    `PIP_${name.toUpperCase().replaceAll("-", "_")}`,
    value,
  ]);
  const passwords = logins.map(({ password }) => password);
  return {
    env: { ...variables, ...Object.fromEntries(options), NETRC: `${FETCH_FOLDER}/netrc` },
    entries,
    secrets: [...secretsOf([...urls, settings.proxy ?? ""], env), ...passwords],
  };
}

export function wordsOf(value = ""): string[] {
  return value.match(/\S+/g) ?? [];
}

/** The file or folder of this machine that a setting names, if it does. */
export function localPath(location: string, env: NodeJS.ProcessEnv): string | undefined {
  if (/^file:\/(?!\/)|^file:\/\/(localhost)?\//.test(location)) {
    // pip takes a stray % as it is, where fileURLToPath would throw.
    return resolve(percentDecoded(new URL(location).pathname));
  }
  return location.includes("://") ? undefined : resolve(location.replace(/^~(?=\/)/, env.HOME || homedir()));
}

/** The .netrc entries for these indexes and no others, because a source distribution's code can read them. */
async function netrcLogins(urls: string[], env: NodeJS.ProcessEnv): Promise<NetrcEntry[]> {
  const hosts = urls.filter((url) => URL.canParse(url)).map((url) => new URL(url).hostname);
  return [...(await readNetrc(env))].flatMap(([host, entry]) => (hosts.includes(host) ? [entry] : []));
}

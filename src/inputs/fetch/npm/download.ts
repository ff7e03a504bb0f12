// Loaded only when a tarball is missing, as npm's client is large.
import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import registryFetch from "npm-registry-fetch";
import { withoutCredentials } from "../../../base/credentials.js";
import { DebfarmError } from "../../../base/failure.js";
import { errorCode, explainDiskError, saveStream } from "../../../base/files.js";
import { tarballUrl, versionsUrl } from "./cache-layout.js";
import type { LockedPackage } from "./lock.js";
import { type NpmSettings, registryFor } from "./npmrc.js";

/** The registry that npm uses by default. */
const PUBLIC_REGISTRY = registryFetch.pickRegistry("any", {});
const STALL_MS = 300_000;

/** Saves a tarball that has the lock file's hash, and returns its sha256. */
export async function downloadTarball(
  locked: LockedPackage,
  settings: NpmSettings,
  file: string,
  signal: AbortSignal,
): Promise<string> {
  const registry = registryFor(locked.name, settings, PUBLIC_REGISTRY);
  const options = { ...(await clientOptions(settings)), registry, spec: locked.name, signal };
  // As for npm itself, the public registry in a lock file stands for the configured one.
  let url = locked.resolved?.startsWith(PUBLIC_REGISTRY)
    ? registry + locked.resolved.slice(PUBLIC_REGISTRY.length)
    : (locked.resolved ?? tarballUrl(registry, locked));
  try {
    const response = await registryFetch(url, options).catch(async (error: unknown) => {
      if (locked.resolved || errorCode(error) !== "E404") throw error;
      // Some registries keep their tarballs elsewhere.
      const list = await registryFetch.json(versionsUrl(registry, locked.name), options);
      const listed: unknown = Object(list.versions)[locked.version]?.dist?.tarball;
      if (typeof listed !== "string") throw error;
      url = listed;
      return registryFetch(url, options);
    });
    return await save(response.body as AsyncIterable<Buffer>, locked, file);
  } catch (error) {
    signal.throwIfAborted();
    const known = explainDiskError(error, file);
    throw known instanceof DebfarmError ? known : explain(error, locked, url);
  }
}

async function save(body: AsyncIterable<Buffer>, locked: LockedPackage, file: string): Promise<string> {
  const [algorithm = ""] = locked.integrity.split("-");
  const hash = createHash(algorithm);
  const { sha256 } = await saveStream(body, file, (_size, chunk) => hash.update(chunk));
  const actual = `${algorithm}-${hash.digest("base64")}`;
  if (actual === locked.integrity) return sha256;
  throw new DebfarmError("build", {
    kind: "wrong-hash",
    message: `${locked.name}@${locked.version} has the hash ${actual}, not ${locked.integrity}`,
    hint: "Find out why the package changed. If the new one is right, update its `integrity` in the lock file.",
    place: { file: locked.lock },
  });
}

async function clientOptions(settings: NpmSettings): Promise<registryFetch.Options> {
  const text = (key: string): string | undefined =>
    settings[key] && settings[key] !== "false" ? String(settings[key]) : undefined;
  const cafile = text("cafile");
  // The client picks the credentials of each request's own registry from these.
  const credentials = Object.entries(settings).filter(([key]) => /^\/\/|:registry$/.test(key));
  return {
    ...Object.fromEntries(credentials),
    ca: (cafile && (await readFile(cafile, "utf8").catch(() => undefined))) || (settings.ca as string[]),
    cert: text("cert"),
    key: text("key"),
    strictSSL: String(settings["strict-ssl"]) !== "false",
    proxy: text("https-proxy") ?? text("proxy"),
    noProxy: text("noproxy"),
    retry: { retries: Number(settings["fetch-retries"] ?? 2), minTimeout: 500, factor: 4 },
    timeout: Number(settings["fetch-timeout"] ?? STALL_MS),
  } as registryFetch.Options;
}

/** The client's own messages are left out: they repeat URLs and what the server said, and either may hold a secret. */
function explain(error: unknown, { name, version, lock }: LockedPackage, url: string): DebfarmError {
  const code = errorCode(error) ?? "the connection failed";
  const cause = /^E\d{3}$/.test(code) ? `the server answered HTTP ${code.slice(1)}` : code;
  const fail = (kind: string, hint: string): DebfarmError =>
    new DebfarmError("build", {
      kind,
      message: `cannot download ${name}@${version} from ${withoutCredentials(url).replace(/\?.*/, "")}: ${cause}`,
      hint,
      place: { file: lock },
    });
  if (code === "E404")
    return fail("missing-download", "Check the registry, and that of its scope, in .npmrc.");
  if (code === "E401" || code === "E403")
    return fail(
      "fetch-refused",
      "Check the credentials for this registry in .npmrc, and the variables they name.",
    );
  if (/CERT|UNABLE_TO_VERIFY/.test(code))
    return fail("fetch-refused", "To trust a private authority, name its file as `cafile` in .npmrc.");
  return fail(
    "network",
    "Check the connection, and the registry and proxy in .npmrc; finished downloads are kept.",
  );
}

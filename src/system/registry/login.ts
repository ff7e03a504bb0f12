// Answers a registry's challenges with what `docker login` stored.

import { kindOf, parseJson } from "../../base/failure.js";
import type { RegistryAddress } from "../../model/matrix.js";
import { type RegistryAuth, registryAuth, registryOf } from "../engine/images/credentials.js";
import { LARGEST_JSON_BYTES, refused, unexpected } from "./faults.js";
import { bodyOf, type Request, type Transport } from "./transport.js";

type Bearer = Extract<Challenge, { scheme: "bearer" }>;

export interface LoginOptions {
  env: NodeJS.ProcessEnv;
  readOnly: boolean;
  /** Aborts when the client is closed. Requests share a login, so no request's own signal may end it. */
  signal: AbortSignal;
}

export class Login {
  /** The Authorization header that the registry last asked for. */
  header: string | undefined;
  readonly secrets: string[] = [];
  readonly #address: RegistryAddress;
  readonly #transport: Transport;
  readonly #options: LoginOptions;
  #stored: Promise<RegistryAuth | undefined> | undefined;
  #renewal: Promise<void> | undefined;

  constructor(address: RegistryAddress, transport: Transport, options: LoginOptions) {
    this.#address = address;
    this.#transport = transport;
    this.#options = options;
  }

  /** Replaces a header that was refused, unless another request has done so meanwhile. */
  async renew(challenge: Challenge, refusedHeader: string | undefined): Promise<void> {
    if (this.header !== refusedHeader) return;
    this.#renewal ??= this.#answer(challenge).finally(() => {
      this.#renewal = undefined;
    });
    await this.#renewal;
  }

  async #answer(challenge: Challenge): Promise<void> {
    const { env, signal, readOnly } = this.#options;
    this.#stored ??= registryAuth(registryOf(this.#address.name), env, signal);
    const stored = await this.#stored;
    for (const secret of [stored?.password, stored?.identitytoken, basicToken(stored)])
      if (secret) this.secrets.push(secret);
    if (challenge.scheme === "basic") {
      const token = basicToken(stored);
      this.header = token && `Basic ${token}`;
      return;
    }
    // With `pull` alone, some registries deny a repository that the first push has yet to make.
    const token = await this.#token(challenge, stored, readOnly ? "pull" : "pull,push").catch(
      (error: unknown) => {
        if (readOnly || kindOf(error) !== "registry-denied") throw error;
        return this.#token(challenge, stored, "pull");
      },
    );
    this.secrets.push(token);
    this.header = `Bearer ${token}`;
  }

  async #token(challenge: Bearer, stored: RegistryAuth | undefined, actions: string): Promise<string> {
    if (!URL.canParse(challenge.realm)) throw refused(this.#address, "its token service has no valid URL");
    const request = tokenRequest(challenge, stored, `repository:${this.#address.path}:${actions}`);
    return this.#transport.exchange(request, this.#options.signal, async (response) => {
      if (response.status !== 200) throw await unexpected(this.#address, response, this.secrets);
      const answer = parseJson(await response.bytes(LARGEST_JSON_BYTES)) as
        | { token?: unknown; access_token?: unknown }
        | undefined;
      const token = answer?.token || answer?.access_token;
      if (typeof token === "string" && /^[!-~]+$/.test(token)) return token;
      throw refused(this.#address, "its token service gave no token");
    });
  }
}

/** An identity token is OAuth's refresh token. A password, or nothing, goes with a GET, which every service takes. */
function tokenRequest({ realm, service }: Bearer, stored: RegistryAuth | undefined, scope: string): Request {
  const url = new URL(realm);
  const query = { ...(service && { service }), scope, client_id: "debfarm" };
  if (stored?.identitytoken) {
    const form = new URLSearchParams({
      ...query,
      grant_type: "refresh_token",
      refresh_token: stored.identitytoken,
    });
    const headers = { "content-type": "application/x-www-form-urlencoded" };
    return { method: "POST", url, headers, body: bodyOf(Buffer.from(form.toString())), hasSecretBody: true };
  }
  for (const [name, value] of Object.entries(query)) url.searchParams.append(name, value);
  const token = basicToken(stored);
  return {
    method: "GET",
    url,
    authorization: token ? { origin: url.origin, value: `Basic ${token}` } : undefined,
  };
}

function basicToken(stored: RegistryAuth | undefined): string | undefined {
  return stored?.password
    ? Buffer.from(`${stored.username ?? ""}:${stored.password}`).toString("base64")
    : undefined;
}

/** What a 401 answer asks for. */
export type Challenge = { scheme: "basic" } | { scheme: "bearer"; realm: string; service?: string };

/** A scheme, or one of its parameters, whose quoted value may hold commas (RFC 9110, 11.6.1). */
const ITEM = /([\w-]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g;

/** Reads WWW-Authenticate. If it offers several schemes, Bearer is preferred. */
export function parseChallenge(header = ""): Challenge | undefined {
  const schemes = new Map<string, Map<string, string>>();
  let parameters = new Map<string, string>();
  for (const [, name = "", quoted, bare] of header.matchAll(ITEM)) {
    const value = quoted?.replace(/\\(.)/g, "$1") ?? bare;
    if (value === undefined) {
      parameters = new Map();
      schemes.set(name.toLowerCase(), parameters);
    } else parameters.set(name.toLowerCase(), value);
  }
  const bearer = schemes.get("bearer");
  const realm = bearer?.get("realm");
  if (realm) return { scheme: "bearer", realm, service: bearer?.get("service") };
  return schemes.has("basic") ? { scheme: "basic" } : undefined;
}

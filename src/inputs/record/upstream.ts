// Asks the real servers, and saves their answers.
import type { IncomingMessage } from "node:http";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { untilAborted } from "../../base/abort.js";
import { DebfarmError } from "../../base/failure.js";
import { errorCode, saveStream } from "../../base/files.js";
import { ANSWER_HEADERS, type Answer } from "../../model/answers.js";
import { PRIVATE_CA_HINT, transientConnectionFault, transientStatus } from "../../system/net/faults.js";
import { HttpClient, MOST_REDIRECTS, redirection } from "../../system/net/http-client.js";
import { bareHost, proxyFor } from "../../system/net/proxy.js";
import { DEFAULT_RETRY, type RetryPolicy, TransientFault, withRetries } from "../../system/net/retry.js";
import { kindOf, NO_BODY, type Request } from "./answer.js";
import { type Logins, readLogins, secretsOfLogin } from "./logins.js";
import { publicLookup, type Reach, Refusal, routeTo, unmirrored } from "./reach.js";

const SNIFFED_BYTES = 8192;
/** The server of a git host may think for long before it sends a pack. */
const RETRY: RetryPolicy = { ...DEFAULT_RETRY, attempts: 3, stallMs: 120_000 };

export interface Saving {
  signal: AbortSignal;
  /** Names the file for the next attempt's body, and hears its head. */
  begin(head: Pick<Answer, "status" | "headers">, expectedBytes: number): string;
  /** May throw to refuse them. */
  onBytes(bytes: number): void;
}

export class Upstream {
  readonly #reach: Reach;
  readonly #env: NodeJS.ProcessEnv;
  // A connection that was opened to a mirror must not serve a request whose address has to be checked.
  readonly #named: HttpClient;
  readonly #public: HttpClient;
  #logins: Promise<Logins> | undefined;

  constructor(reach: Reach, env: NodeJS.ProcessEnv = process.env) {
    this.#reach = reach;
    this.#env = env;
    this.#named = new HttpClient(env);
    this.#public = new HttpClient(env);
  }

  /** Resolves only with an answer that has come whole. Throws a Refusal for one that it may not ask for. */
  ask(request: Request, saving: Saving): Promise<Answer> {
    const giveUp = (
      cause: string,
      hint = "Check the server, `mirrors` and the proxy variables, then build again; whole answers are kept.",
    ): Error =>
      new DebfarmError("build", {
        kind: "network",
        message: `cannot download ${request.question.name}: ${cause}`,
        hint,
      });
    return withRetries({ retry: RETRY, signal: saving.signal, giveUp }, async () => {
      const stop = new AbortController();
      const stalled = new TransientFault(`the server sent nothing for ${RETRY.stallMs / 1000} s`);
      const timer = setTimeout(() => stop.abort(stalled), RETRY.stallMs);
      const abort = (): void => stop.abort(saving.signal.reason);
      saving.signal.addEventListener("abort", abort);
      const onBytes = (bytes: number): void => {
        timer.refresh();
        saving.onBytes(bytes);
      };
      try {
        return await this.#attempt(request, { ...saving, signal: stop.signal, onBytes });
      } catch (error) {
        saving.signal.throwIfAborted();
        if (error instanceof Refusal || error instanceof DebfarmError) throw error;
        throw (
          transientConnectionFault(stop.signal.reason ?? error) ??
          giveUp((error as Error).message, PRIVATE_CA_HINT)
        );
      } finally {
        clearTimeout(timer);
        saving.signal.removeEventListener("abort", abort);
      }
    });
  }

  close(): void {
    this.#named.close();
    this.#public.close();
  }

  async #attempt(request: Request, { signal, begin, onBytes }: Saving): Promise<Answer> {
    const { question } = request;
    const { response, last, secrets } = await this.#follow(request, signal);
    try {
      const { statusCode: status = 0 } = response;
      const fault = transientStatus(response);
      if (fault || status >= 500 || (status >= 300 && status < 400))
        throw fault ?? new TransientFault(`the server answered HTTP ${status}`);
      // Scripts read the latest version from where a page has moved to, and a page's links start from there.
      const isPage = /html/.test(response.headers["content-type"] ?? "");
      if (status === 200 && isPage && !last.search && last.href !== new URL(request.url).href)
        return { ...question, status: 302, headers: { location: last.href }, ...NO_BODY, kind: "index" };
      if (status !== 200) return { ...question, status, ...NO_BODY, kind: "index" };

      const isPacked = wantsGzip(request) && response.headers["content-encoding"] === "gzip";
      const kept = ANSWER_HEADERS.filter(
        (name) => response.headers[name] && !(isPacked && name === "content-encoding"),
      );
      const head = {
        status,
        headers: Object.fromEntries(kept.map((name) => [name, String(response.headers[name])])),
      };
      const length = Number(response.headers["content-length"] ?? 0);
      if (question.method === "HEAD")
        return { ...question, ...head, ...NO_BODY, size: length, kind: "index" };

      let start: Buffer = Buffer.alloc(0);
      const watch = secretWatch(secrets, question.name);
      watch(Buffer.from(JSON.stringify(head)));
      const body = isPacked ? pipeline(response, createGunzip(), () => {}) : response;
      const saved = await saveStream(body, begin(head, length), (_size, chunk) => {
        if (start.length < SNIFFED_BYTES) start = Buffer.concat([start, chunk.subarray(0, SNIFFED_BYTES)]);
        watch(chunk);
        onBytes(chunk.length);
      });
      signal.throwIfAborted();
      const answer = { ...question, ...head, size: saved.size, sha256: saved.sha256 };
      return { ...answer, kind: kindOf(answer, start.subarray(0, SNIFFED_BYTES)) };
    } finally {
      if (response.complete) response.resume();
      else response.destroy();
    }
  }

  /** `last` is the URL that answered, under its public name. */
  async #follow(
    request: Request,
    signal: AbortSignal,
  ): Promise<{ response: IncomingMessage; last: URL; secrets: string[] }> {
    this.#logins ??= readLogins(this.#env);
    const logins = await this.#logins;
    const { name, method, post } = request.question;
    const first = new URL(request.url);
    const secrets: string[] = [];
    for (let last = first, hops = 0; ; hops++) {
      const { url, isNamed } = routeTo(last, this.#reach, name);
      const lookup = isNamed ? undefined : publicLookup(name);
      const isProxied = proxyFor(url, this.#env) !== undefined;
      // A proxy looks the name up itself, and may be the only one who can.
      if (lookup && isProxied) await refusePrivate(lookup, bareHost(url));
      const login = logins(url);
      if (login) secrets.push(...secretsOfLogin(login));
      const authorization =
        login ?? (url.origin === first.origin ? request.headers?.authorization : undefined);
      const sent = {
        method,
        headers: { ...headersFor(request), ...(authorization && { authorization }) },
        body: post ? Readable.from([Buffer.from(post, "base64")]) : undefined,
        lookup: isProxied ? undefined : lookup,
      };
      const sending = (isNamed ? this.#named : this.#public).send(url, sent, signal);
      const response = await untilAborted(sending, signal).catch((error: unknown) => {
        if (errorCode(error) !== "ENOTFOUND" || isNamed || isProxied) throw error;
        const hint =
          "Check the address and this machine's connection, or name a server that has it in `mirrors`.";
        throw new Refusal("unknown-host", name, `the host ${url.hostname} is not known`, hint);
      });
      const next = redirection(response, url);
      if (!next || hops === MOST_REDIRECTS) return { response, last, secrets };
      response.resume();
      next.username = next.password = "";
      const isKnown = url.href !== last.href && next.origin === url.origin;
      last = (isKnown && unmirrored(next, this.#reach)) || next;
    }
  }
}

/** Only for indexes: some servers call a tarball's own compression an encoding. */
function wantsGzip({ question: { accept = "", method } }: Request): boolean {
  return method === undefined && /json|html/.test(accept);
}

function headersFor(request: Request): Record<string, string> {
  const { accept = "*/*", gitProtocol, post } = request.question;
  const body = Buffer.from(post ?? "", "base64");
  return {
    "user-agent": request.headers?.["user-agent"] ?? (post || gitProtocol ? "git/debfarm" : "debfarm"),
    accept,
    "accept-encoding": wantsGzip(request) ? "gzip" : "identity",
    ...(gitProtocol && { "git-protocol": gitProtocol }),
    ...(post && {
      "content-type": "application/x-git-upload-pack-request",
      "content-length": String(body.length),
    }),
    ...(body[0] === 0x1f && { "content-encoding": "gzip" }),
  };
}

function refusePrivate(lookup: ReturnType<typeof publicLookup>, host: string): Promise<void> {
  return new Promise((resolve, reject) =>
    lookup(host, {}, (error) => (error instanceof Refusal ? reject(error) : resolve())),
  );
}

/** A server that repeats the credentials that it was sent would hand them to the build. */
function secretWatch(secrets: string[], name: string): (chunk: Buffer) => void {
  const overlap = Math.max(0, ...secrets.map((secret) => Buffer.byteLength(secret)));
  let before: Buffer = Buffer.alloc(0);
  return (chunk) => {
    if (secrets.length === 0) return;
    const text = Buffer.concat([before, chunk]);
    before = text.subarray(-overlap);
    if (!secrets.some((secret) => text.includes(secret))) return;
    const hint = "Have the server leave them out, or take its entry out of .netrc or .npmrc.";
    throw new Refusal(
      "credentials-in-answer",
      name,
      "its answer repeats the credentials that debfarm sent",
      hint,
    );
  };
}

// One HTTP exchange with a registry or its token service, which cannot hang.
import type { IncomingMessage, OutgoingHttpHeaders } from "node:http";
import { untilAborted } from "../../base/abort.js";
import { DebfarmError } from "../../base/failure.js";
import type { RegistryAddress } from "../../model/matrix.js";
import { PRIVATE_CA_HINT, transientConnectionFault } from "../net/faults.js";
import { HttpClient, MOST_REDIRECTS, redirection } from "../net/http-client.js";
import { isLoopback } from "./address.js";
import { refused, unreachable } from "./faults.js";

/** A registry may check and move an upload before it answers. */
const SLOWEST_COMMIT_BYTES_PER_MS = 10_000;

export interface Request {
  method: "GET" | "HEAD" | "POST" | "PUT";
  url: URL;
  headers?: OutgoingHttpHeaders;
  /** Opened anew for each attempt. */
  body?: { size: number; open(): Iterable<Buffer> | AsyncIterable<Buffer> };
  /** A request with a secret in its body follows no redirect. */
  hasSecretBody?: boolean;
  /** Sent to this origin alone, wherever the request or its redirects lead. */
  authorization?: { origin: string; value: string };
}

export interface Response {
  /** The URL after any redirects. */
  url: URL;
  status: number;
  message: IncomingMessage;
  /** A body of any length, which may take as long as it keeps coming. */
  chunks(): AsyncGenerator<Buffer>;
  /** A short body, which has to come at once. Undefined if it is longer than the limit. */
  bytes(limit: number): Promise<Buffer | undefined>;
}

export function bodyOf(content: Buffer): Request["body"] {
  return { size: content.length, open: () => [content] };
}

export class Transport {
  readonly #address: RegistryAddress;
  readonly #stallMs: number;
  readonly #proxied: HttpClient;
  /** As in Docker, loopback is never asked through a proxy. */
  readonly #direct = new HttpClient({});

  constructor(address: RegistryAddress, env: NodeJS.ProcessEnv, stallMs: number) {
    this.#address = address;
    this.#stallMs = stallMs;
    this.#proxied = new HttpClient(env);
  }

  /** Gives the response to `read`. A fault that is worth a retry is thrown as a TransientFault. */
  async exchange<T>(
    request: Request,
    caller: AbortSignal,
    read: (response: Response) => Promise<T>,
  ): Promise<T> {
    const stop = new AbortController();
    const signal = AbortSignal.any([caller, stop.signal]);
    let timer: NodeJS.Timeout | undefined;
    const allow = (ms: number): void => {
      clearTimeout(timer);
      const cause = `it stalled for ${Math.round(ms / 100) / 10} s`;
      // The timer has two steps: if it was this process that stalled, waiting data is read between them.
      timer = setTimeout(() => {
        timer = setTimeout(() => stop.abort(unreachable(this.#address, cause)), ms / 10).unref();
      }, ms * 0.9).unref();
    };
    const stallMs = this.#stallMs;
    const explain = (error: unknown): unknown => (signal.aborted ? signal.reason : this.#fault(error));

    async function* sent({ size, open }: NonNullable<Request["body"]>): AsyncGenerator<Buffer> {
      try {
        for await (const chunk of open()) {
          // What was written may still be in the network's buffers.
          allow(2 * stallMs);
          yield chunk;
        }
      } catch (error) {
        // A file that cannot be read is not the registry's fault.
        stop.abort(error);
      }
      allow(2 * stallMs + size / SLOWEST_COMMIT_BYTES_PER_MS);
    }
    async function* received(message: IncomingMessage, onChunk?: () => void): AsyncGenerator<Buffer> {
      try {
        for await (const chunk of message as AsyncIterable<Buffer>) {
          onChunk?.();
          yield chunk;
        }
        signal.throwIfAborted();
      } catch (error) {
        throw explain(error);
      }
    }

    let message: IncomingMessage | undefined;
    try {
      for (let hops = 0, { url } = request; ; hops++) {
        allow(stallMs);
        const client = isLoopback(url) ? this.#direct : this.#proxied;
        const body = request.body && sent(request.body);
        const sending = client.send(
          url,
          { method: request.method, headers: this.#headers(request, url), body },
          signal,
        );
        const answer = await untilAborted(sending, signal).catch((error: unknown) => {
          throw explain(error);
        });
        message = answer;
        const next = hops < MOST_REDIRECTS && !request.hasSecretBody && redirection(answer, url);
        if (next) {
          answer.destroy();
          url = next;
          continue;
        }
        allow(stallMs);
        const chunks = (): AsyncGenerator<Buffer> => received(answer, () => allow(stallMs));
        const bytes = (limit: number): Promise<Buffer | undefined> => readUpTo(received(answer), limit);
        return await read({ url, status: answer.statusCode ?? 0, message: answer, chunks, bytes });
      }
    } finally {
      clearTimeout(timer);
      // Reading a whole answer to its end keeps the connection for the next request.
      if (message?.complete) message.resume();
      else message?.destroy();
    }
  }

  close(): void {
    this.#proxied.close();
    this.#direct.close();
  }

  #headers({ method, headers, body, authorization }: Request, url: URL): OutgoingHttpHeaders {
    if (url.protocol !== "https:" && !(url.protocol === "http:" && this.#address.origin.startsWith("http:")))
      throw refused(
        this.#address,
        `it sent us to ${url.host}, without TLS`,
        "Behind a proxy, a registry needs the header X-Forwarded-Proto.",
      );
    return {
      ...headers,
      ...(method.startsWith("P") && { "content-length": body?.size ?? 0 }),
      ...(authorization?.origin === url.origin && { authorization: authorization.value }),
    };
  }

  #fault(error: unknown): unknown {
    if (error instanceof DebfarmError) return error;
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === "EPROTO" && /wrong version number|packet length too long/.test(message))
      return unreachable(
        this.#address,
        "it does not speak TLS",
        "For plain HTTP, start its address with http://.",
      );
    return transientConnectionFault(error) ?? unreachable(this.#address, message, PRIVATE_CA_HINT);
  }
}

async function readUpTo(chunks: AsyncIterable<Buffer>, limit: number): Promise<Buffer | undefined> {
  const parts: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > limit) return undefined;
    parts.push(chunk);
  }
  return Buffer.concat(parts);
}

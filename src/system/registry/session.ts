// Requests to one repository, with logins and retries.
import { setMaxListeners } from "node:events";
import { untilAborted } from "../../base/abort.js";
import type { RegistryAddress } from "../../model/matrix.js";
import { DEFAULT_RETRY, type RetryPolicy, TransientFault, withRetries } from "../net/retry.js";
import { unexpected, unreachable } from "./faults.js";
import { type Challenge, Login, parseChallenge } from "./login.js";
import { type Request, type Response, Transport } from "./transport.js";

export interface RegistryOptions {
  env?: NodeJS.ProcessEnv;
  /** Asks for no more than the right to pull. */
  readOnly?: boolean;
  /** A stall is not retried, nor is a request that is told to wait for more than the longest pause. */
  retry?: Partial<RetryPolicy>;
}

export class Session {
  readonly address: RegistryAddress;
  readonly #retry: RetryPolicy;
  readonly #transport: Transport;
  readonly #login: Login;
  readonly #closed = new AbortController();

  constructor(address: RegistryAddress, { env = process.env, readOnly = false, retry }: RegistryOptions) {
    this.address = address;
    this.#retry = { ...DEFAULT_RETRY, ...retry };
    this.#transport = new Transport(address, env, this.#retry.stallMs);
    setMaxListeners(0, this.#closed.signal);
    this.#login = new Login(address, this.#transport, { env, readOnly, signal: this.#closed.signal });
  }

  url(endpoint: string): URL {
    return new URL(`/v2/${this.address.path}/${endpoint}`, this.address.origin);
  }

  /** The Authorization header that a request to this URL would have now. */
  authorizationFor({ origin }: URL): string | undefined {
    return origin === this.address.origin ? this.#login.header : undefined;
  }

  /** Logs in if need be, and gives `read` a response whose status is a success or, with `allow404`, 404. */
  async ask<T>(
    request: Request & { allow404?: boolean },
    signal: AbortSignal,
    read: (response: Response) => Promise<T>,
  ): Promise<T> {
    const { origin } = this.address;
    // A token can expire between a refusal and the next try, as during a long upload.
    for (let renewals = 0; ; renewals++) {
      const value = this.#login.header;
      const authorization = value ? { origin, value } : undefined;
      const outcome = await this.#transport.exchange(
        { ...request, authorization },
        signal,
        async (response): Promise<{ value: T } | Challenge> => {
          const { status, url, message } = response;
          if ((status >= 200 && status < 300) || (status === 404 && request.allow404))
            return { value: await read(response) };
          const mayLogIn = status === 401 && url.origin === origin && renewals < 2;
          const challenge = mayLogIn && parseChallenge(message.headers["www-authenticate"]);
          // A password that was refused is not tried again: that can lock the account.
          if (challenge && !(challenge.scheme === "basic" && (value || renewals > 0))) return challenge;
          throw await unexpected(this.address, response, this.#login.secrets);
        },
      );
      if ("value" in outcome) return outcome.value;
      await untilAborted(this.#login.renew(outcome, value), signal);
    }
  }

  /** Repeats all of `work` after a transient fault. */
  retried<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    const giveUp = (cause: string, hint?: string): Error => unreachable(this.address, cause, hint);
    return withRetries({ retry: this.#retry, signal, giveUp }, () =>
      work().catch((error: unknown) => {
        if (!(error instanceof TransientFault) || error.retryAfterMs <= this.#retry.longestPauseMs)
          throw error;
        const seconds = Math.ceil(error.retryAfterMs / 1000);
        throw giveUp(`${error.message}, and asks to wait ${seconds} s`, "Run again later.");
      }),
    );
  }

  close(): void {
    this.#closed.abort();
    this.#transport.close();
  }
}

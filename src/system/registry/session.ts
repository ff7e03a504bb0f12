// Requests to one repository, with logging in and further attempts.
import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { untilAborted } from "../../base/abort.js";
import type { Patience } from "../net/download.js";
import { PassingFault } from "../net/faults.js";
import { USUAL_PATIENCE } from "../net/persist.js";
import type { RegistryAddress } from "./address.js";
import { unexpected } from "./answers.js";
import { type Challenge, parseChallenge } from "./challenge.js";
import { unreachable } from "./faults.js";
import { Login } from "./login.js";
import { type Request, type Response, Wire } from "./wire.js";

export interface RegistryOptions {
  env?: NodeJS.ProcessEnv;
  /** Asks for no more than the right to pull. */
  readOnly?: boolean;
  /** A stall is not tried again, nor is a request that is told to wait for longer than the longest pause. */
  patience?: Partial<Patience>;
}

export class Session {
  readonly address: RegistryAddress;
  readonly #patience: Patience;
  readonly #wire: Wire;
  readonly #login: Login;
  readonly #closed = new AbortController();

  constructor(address: RegistryAddress, { env = process.env, readOnly = false, patience }: RegistryOptions) {
    this.address = address;
    this.#patience = { ...USUAL_PATIENCE, ...patience };
    this.#wire = new Wire(address, env, this.#patience.stallMs);
    setMaxListeners(0, this.#closed.signal);
    this.#login = new Login(address, this.#wire, { env, readOnly, signal: this.#closed.signal });
  }

  url(endpoint: string): URL {
    return new URL(`/v2/${this.address.path}/${endpoint}`, this.address.origin);
  }

  /** The Authorization header that a request to this URL would have now. */
  authorizationFor({ origin }: URL): string | undefined {
    return origin === this.address.origin ? this.#login.header : undefined;
  }

  /** Lends `read` an answer whose status is a success or, with `mayLack`, 404. */
  async ask<T>(
    request: Request & { mayLack?: boolean },
    signal: AbortSignal,
    read: (response: Response) => Promise<T>,
  ): Promise<T> {
    const { origin } = this.address;
    // A token can expire between a refusal and the next try, as during a long upload.
    for (let renewals = 0; ; renewals++) {
      const value = this.#login.header;
      const authorization = value ? { origin, value } : undefined;
      const outcome = await this.#wire.exchange(
        { ...request, authorization },
        signal,
        async (response): Promise<{ value: T } | Challenge> => {
          const { status, url, message } = response;
          if ((status >= 200 && status < 300) || (status === 404 && request.mayLack))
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

  /** Repeats all of `work` after a fault that may pass. */
  async persist<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    const { attempts, firstPauseMs, longestPauseMs } = this.#patience;
    for (let attempt = 1; ; attempt++) {
      try {
        return await work();
      } catch (error) {
        if (!(error instanceof PassingFault)) throw error;
        const { message, retryAfterMs } = error;
        if (retryAfterMs > longestPauseMs)
          throw unreachable(
            this.address,
            `${message}, and asks to wait ${Math.ceil(retryAfterMs / 1000)} s`,
            "Run again later.",
          );
        if (attempt >= attempts) throw unreachable(this.address, `${message} (tried ${attempts} times)`);
        const pause = Math.max(Math.min(firstPauseMs * 2 ** (attempt - 1), longestPauseMs), retryAfterMs);
        await untilAborted(sleep(pause, undefined, { signal }), signal);
      }
    }
  }

  close(): void {
    this.#closed.abort();
    this.#wire.close();
  }
}

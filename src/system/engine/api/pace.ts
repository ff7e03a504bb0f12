import PQueue from "p-queue";
import { inTurn } from "../../../base/abort.js";
import type { EngineAgent } from "./agent.js";

/** sshd starts to drop connections when ten logins are under way (MaxStartups), and the ping needs one. */
const AT_ONCE = { ssh: 6, tcp: 32, unix: 32 };
/** A call may go on for hours. It stops counting after this long, once it has its connection. */
const YOUNG_MS = 1000;

/** Keeps hundreds of builds that start together from opening a connection each. */
export class Pace {
  readonly #agent: EngineAgent;
  readonly #young: PQueue;

  constructor(agent: EngineAgent) {
    this.#agent = agent;
    this.#young = new PQueue({ concurrency: AT_ONCE[agent.endpoint.kind] });
  }

  run<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const whileYoung = (): Promise<void> =>
        new Promise((leave) => {
          const timer = setInterval(() => this.#agent.isLoggingIn || grownUp(), YOUNG_MS).unref();
          const grownUp = (): void => {
            clearInterval(timer);
            leave();
          };
          Promise.resolve().then(work).then(resolve, reject).finally(grownUp);
        });
      inTurn(this.#young, { signal }, whileYoung).catch(reject);
    });
  }
}

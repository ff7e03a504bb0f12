import { counted } from "../../base/wording.js";
import { localResults, type ResultStore, whyNeverReused } from "../../core/build/result-store.js";
import type { Session } from "../../core/session.js";
import type { StoredResult } from "../../model/result.js";
import type { Reuse } from "../../system/cache/results.js";
import { CacheConnection, type ConnectionOptions } from "./connection.js";
import { SharedImages } from "./images.js";
import { SharedResults } from "./results.js";

const QUIET_WAIT_MS = 1000;

/** Images and results in an OCI registry, for one run. It connects only when something is missing here or there. */
export class SharedCache {
  /** HOST/PATH */
  readonly name: string;
  readonly images: SharedImages;
  readonly #results: SharedResults;
  readonly #connection: CacheConnection;
  readonly #notice: ConnectionOptions["notice"];

  constructor(options: ConnectionOptions, cache: string) {
    this.#connection = new CacheConnection(options);
    this.#notice = options.notice;
    this.name = this.#connection.name;
    this.images = new SharedImages(this.#connection, cache);
    this.#results = new SharedResults(this.#connection, cache);
  }

  /** The local cache's results, with this cache behind them. */
  resultStore({ workspace, engines, policy }: Session, rebuild?: boolean): ResultStore {
    const { name, images } = this;
    const shared = this.#results;
    const local = localResults(workspace.cache, rebuild, name);
    return {
      async get(resolved, signal): Promise<Reuse> {
        const reuse = await local.get(resolved, signal);
        if (whyNeverReused(resolved, rebuild)) return reuse;
        if (!("stored" in reuse)) {
          const stored = await shared.get(resolved, signal);
          return stored ? { stored } : reuse;
        }
        const from = reuse.stored.details.sharedCache?.name ?? name;
        if (from === name && !(await shared.isSettled(resolved.key, policy.indexesSince))) {
          const { target } = resolved.job;
          shared.put(resolved, { replace: false });
          // The ids of a template's images are part of the key, so nobody finds the result without those images.
          if (target.settings.dockerfile) images.put(engines.of(target), resolved.environment.image);
        }
        return reuse;
      },
      async peek(resolved, signal): ReturnType<ResultStore["peek"]> {
        const reuse = await local.get(resolved, signal);
        if ("stored" in reuse || whyNeverReused(resolved, rebuild)) return reuse;
        return (await shared.has(resolved, signal)) ? { elsewhere: "the shared cache has it" } : reuse;
      },
      async put(resolved, built): Promise<StoredResult> {
        const borrowed = images.hasBorrowedFor(resolved.environment.image) && {
          sharedCache: { name, gave: "image" as const },
        };
        const result = await local.put(resolved, { ...built, details: { ...built.details, ...borrowed } });
        if (!whyNeverReused(resolved)) shared.put(resolved, { replace: true });
        return result;
      },
    };
  }

  /** Waits for the uploads, and tells what came and went. */
  async finish(): Promise<void> {
    const timer = setTimeout(
      () => this.#notice(`waiting for uploads to the shared cache ${this.name}`),
      QUIET_WAIT_MS,
    );
    await this.#connection.written();
    clearTimeout(timer);
    const [results, images] = [this.#results, this.images];
    const deeds = [
      tally("took", results.taken, images.taken),
      tally("added", results.added, images.added),
    ].flat();
    if (deeds.length > 0) this.#notice(`shared cache ${this.name}: ${deeds.join("; ")}`);
  }

  close(): Promise<void> {
    return this.#connection.close();
  }
}

function tally(verb: string, results: number, images: number): string[] {
  const amounts = Object.entries({ result: results, image: images })
    .filter(([, count]) => count > 0)
    .map(([noun, count]) => counted(count, noun));
  return amounts.length > 0 ? [`${verb} ${amounts.join(" and ")}`] : [];
}

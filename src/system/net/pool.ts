import { setMaxListeners } from "node:events";
import { rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import PQueue from "p-queue";
import { untilAborted } from "../../base/abort.js";
import { makeFolder, onDisk } from "../../base/files.js";
import { sha256OfFile } from "../../base/hash.js";
import type { Reporter } from "../../base/reporter.js";
import { cachePath, markUsed, withScratch } from "../cache/cache.js";
import { withLock } from "../cache/mutex.js";
import type { Download } from "./faults.js";
import { IMPORT_LOCK_HINT, mismatch, notCached } from "./faults.js";
import { HttpClient } from "./http-client.js";
import { DEFAULT_RETRY, type RetryPolicy } from "./retry.js";
import { ask, search } from "./search.js";
import { isLocal } from "./transfer.js";

export interface PoolOptions {
  offline: boolean;
  env?: NodeJS.ProcessEnv;
  retry?: Partial<RetryPolicy>;
}

const CONNECTIONS = 8;
const PROGRESS_EVERY_MS = 100;

interface Waiter {
  onBytes(received: number): void;
  log(line: string): void;
}

/** A download under way. It goes on for as long as anybody waits for it. */
interface Job {
  download: Download;
  done: Promise<void>;
  waiters: Set<Waiter>;
  stop: AbortController;
}

/** Downloaded files, kept under their sha256 so that none is fetched twice. */
export class Pool {
  readonly #cache: string;
  readonly #offline: boolean;
  readonly #retry: RetryPolicy;
  readonly #client: HttpClient;
  readonly #connections = new PQueue({ concurrency: CONNECTIONS });
  readonly #checks = new PQueue({ concurrency: 4 });
  readonly #jobs = new Map<string, Job>();
  readonly #unresponsive = new Set<string>();

  constructor(cache: string, { offline, env = process.env, retry }: PoolOptions) {
    this.#cache = cache;
    this.#offline = offline;
    this.#retry = { ...DEFAULT_RETRY, ...retry };
    this.#client = new HttpClient(env);
  }

  /** The paths of the files, in the same order, each checked against its sha256. */
  async fetchAll(requested: Download[], reporter: Reporter): Promise<string[]> {
    const downloads = requested.map(normalised);
    const distinct = [...new Map(downloads.map((download) => [download.sha256, download])).values()];
    const checks = this.#checks.addAll(distinct.map((download) => () => this.#has(download)));
    const present = await untilAborted(checks, reporter.signal);
    const absent = distinct.filter((_, index) => !present[index]);
    const remote = absent.filter((download) => !isLocal(download));
    if (this.#offline && remote.length > 0) throw notCached(remote, remote[0]?.fallbacks && IMPORT_LOCK_HINT);
    if (absent.length > 0) await this.#fetchAbsent(absent, reporter);
    return downloads.map((download) => this.#path(download));
  }

  /** A server's short answer, which is not kept. */
  read(download: Download, { signal, log }: Reporter): Promise<Buffer> {
    const shared = { client: this.#client, retry: this.#retry, unresponsive: this.#unresponsive };
    return ask({ ...shared, download, signal, log, onBytes: () => {} });
  }

  close(): void {
    for (const job of this.#jobs.values()) job.stop.abort();
    this.#client.close();
  }

  #path({ sha256 }: Download): string {
    return cachePath(this.#cache, "pool", sha256);
  }

  async #has(download: Download): Promise<boolean> {
    const path = this.#path(download);
    markUsed(path);
    return (await sha256OfFile(path).catch(() => undefined)) === download.sha256;
  }

  async #fetchAbsent(downloads: Download[], reporter: Reporter): Promise<void> {
    const leave = new AbortController();
    setMaxListeners(0, leave.signal);
    const total = downloads.reduce((sum, { size = 0 }) => sum + size, 0);
    let done = 0;
    let reportedAt = 0;
    const report = (): void => {
      reportedAt = Date.now();
      reporter.progress({ label: "downloading", done, total: Math.max(total, done), unit: "bytes" });
    };
    // Largest first, so that the end is not one long download on a single connection.
    const ordered = downloads.toSorted((a, b) => (b.size ?? 0) - (a.size ?? 0));
    const fetches = ordered.map(async (download) => {
      let counted = 0;
      const onBytes = (received: number): void => {
        done += received - counted;
        counted = received;
        if (Date.now() - reportedAt >= PROGRESS_EVERY_MS) report();
      };
      await this.#waitFor(download, { onBytes, log: (line) => reporter.log(line) }, leave.signal);
      onBytes(download.size ?? counted);
    });
    try {
      await untilAborted(Promise.all(fetches), reporter.signal);
      report();
    } finally {
      leave.abort();
    }
  }

  async #waitFor(download: Download, waiter: Waiter, signal: AbortSignal): Promise<void> {
    const running = this.#jobs.get(download.sha256);
    const job = running && !running.stop.signal.aborted ? running : this.#start(download);
    job.waiters.add(waiter);
    try {
      await untilAborted(job.done, signal);
    } catch (error) {
      if (signal.aborted || job.stop.signal.aborted || hasSameUrls(job.download, download)) throw error;
      // The shared download used another build's mirror, so this one's may still work.
      await this.#waitFor(download, waiter, signal);
    } finally {
      job.waiters.delete(waiter);
      if (job.waiters.size === 0) job.stop.abort();
    }
  }

  #start(download: Download): Job {
    const stop = new AbortController();
    const waiters = new Set<Waiter>();
    const everyone: Waiter = {
      onBytes: (received) => {
        for (const waiter of waiters) waiter.onBytes(received);
      },
      log: (line) => {
        for (const waiter of waiters) waiter.log(line);
      },
    };
    const done = this.#connections
      .add(() => this.#fetchAlone(download, everyone, stop.signal))
      .finally(() => {
        if (this.#jobs.get(download.sha256) === job) this.#jobs.delete(download.sha256);
      });
    const job: Job = { download, done, waiters, stop };
    this.#jobs.set(download.sha256, job);
    return job;
  }

  /** The lock makes another process wait for this file instead of fetching it too. */
  #fetchAlone(download: Download, waiter: Waiter, signal: AbortSignal): Promise<void> {
    return withLock(this.#cache, `pool ${download.sha256}`, signal, async () => {
      if (await this.#has(download)) return;
      const path = this.#path(download);
      await withScratch(this.#cache, async (scratch) => {
        const draft = join(scratch, download.sha256);
        const shared = { client: this.#client, retry: this.#retry, unresponsive: this.#unresponsive };
        await search({ ...shared, ...waiter, download, signal }, draft);
        await onDisk(path, async () => {
          await makeFolder(dirname(path));
          await rm(path, { recursive: true, force: true });
          await rename(draft, path);
        });
      });
    });
  }
}

function hasSameUrls(one: Download, other: Download): boolean {
  return one.url === other.url && Boolean(one.fallbacks) === Boolean(other.fallbacks);
}

/** The checksum becomes a file name, so it must be nothing else. */
function normalised(download: Download): Download {
  if (!/^[0-9a-f]{64}$/i.test(download.sha256)) throw mismatch(download, "no valid sha256 is known for it");
  return { ...download, sha256: download.sha256.toLowerCase() };
}

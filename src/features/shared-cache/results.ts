import { join } from "node:path";
import { kindOf } from "../../base/failure.js";
import { digestOf } from "../../base/hash.js";
import type { Resolved } from "../../core/build/resolved.js";
import type { StoredResult } from "../../model/result.js";
import { cachePath, markUsed, readJson, withScratch, writeJson } from "../../system/cache/cache.js";
import { findResult, storeResult } from "../../system/cache/results.js";
import type { Blob, RegistryClient } from "../../system/registry/client.js";
import { damaged } from "../../system/registry/faults.js";
import type { CacheConnection } from "./connection.js";

/** A new format gets a new type and new tags, so that two versions of debfarm can share a cache. */
const TYPE = "application/vnd.debfarm.result.v1+json";
const TAG = "result-v1-";
const KEY = "debfarm.key";

/** Each result is an artifact of one tar, tagged with its fingerprint's key. */
export class SharedResults {
  taken = 0;
  added = 0;
  readonly #connection: CacheConnection;
  readonly #cache: string;

  constructor(connection: CacheConnection, cache: string) {
    this.#cache = cache;
    this.#connection = connection;
  }

  async has({ key }: Resolved, caller: AbortSignal): Promise<boolean> {
    return Boolean(
      await this.#connection.read(caller, (client, signal) => client.findManifest(TAG + key, signal)),
    );
  }

  /** Downloads a result, checks it, and stores it in the local cache. */
  get(resolved: Resolved, caller: AbortSignal): Promise<StoredResult | undefined> {
    const cache = this.#cache;
    const { key, job } = resolved;
    return this.#connection.read(caller, async (client, signal) => {
      const tar = await tarOf(client, key, signal);
      if (!tar) return undefined;
      const { largestTar, unpackResult } = await import("./result-tar.js");
      const refuse = (problem: string): Error => damaged(client.address, TAG + key, problem);
      if (tar.size > largestTar(job)) throw refuse("is larger than `limits` allows");
      await withScratch(cache, async (scratch) => {
        const file = join(scratch, "result.tar");
        await client.getBlob(tar, file, signal);
        const result = await unpackResult(file, resolved, scratch, refuse);
        const sharedCache = { name: this.#connection.name, gave: "result" as const };
        await storeResult(cache, key, { ...result, details: { ...result.details, sharedCache } });
      });
      this.taken++;
      await this.#noteShared(key);
      return findResult(cache, key);
    });
  }

  /** Whether the cache was seen to have a result so lately that it need not be asked. */
  async isSettled(key: string, since: number): Promise<boolean> {
    if (!this.#connection.takesWrites) return true;
    markUsed(this.#record(key));
    const seen = await readJson<{ checkedAt: number }>(this.#record(key));
    return seen !== undefined && seen.checkedAt >= since;
  }

  /** Uploads a stored result, beside the builds. Without `replace`, one that is there stays. */
  put({ key, job }: Resolved, { replace }: { replace: boolean }): void {
    const cache = this.#cache;
    this.#connection.write(async (client, signal) => {
      const isThere = !replace && (await tarOf(client, key, signal).catch(unlessDamaged));
      const result = isThere ? undefined : await findResult(cache, key);
      if (result) {
        const { packResult } = await import("./result-tar.js");
        const annotations = {
          [KEY]: key,
          "org.opencontainers.image.description": `${job.name.package} ${job.version} for ${job.target.id}`,
        };
        await withScratch(cache, async (scratch) => {
          const files = [await packResult(result, key, scratch)];
          await client.putArtifact(TAG + key, { type: TYPE, files, annotations }, signal);
        });
        this.added++;
      }
      if (isThere || result) await this.#noteShared(key);
    });
  }

  #record(key: string): string {
    return cachePath(this.#cache, "shared", `${digestOf([this.#connection.name, key])}.json`);
  }

  /** It only saves a request, so a full disk must not fail it. */
  async #noteShared(key: string): Promise<void> {
    await writeJson(this.#record(key), { checkedAt: Date.now() }).catch(() => {});
  }
}

async function tarOf(client: RegistryClient, key: string, signal: AbortSignal): Promise<Blob | undefined> {
  const artifact = await client.getArtifact(TAG + key, TYPE, signal);
  if (artifact && (artifact.annotations?.[KEY] !== key || artifact.files.length !== 1))
    throw damaged(client.address, TAG + key, "is not the result of this build");
  return artifact?.files[0];
}

function unlessDamaged(error: unknown): undefined {
  if (kindOf(error) !== "registry-damaged") throw error;
  return undefined;
}

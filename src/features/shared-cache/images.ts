// The engine moves images. The registry is asked directly first, as an engine takes minutes to give up.

import { kindOf } from "../../base/failure.js";
import { sha256 } from "../../base/hash.js";
import { type Reporter, silentReporter } from "../../base/reporter.js";
import { chainOf, type Layer } from "../../inputs/images/layer.js";
import type { RemoteImages } from "../../inputs/images/store.js";
import { markImageUsed } from "../../system/cache/prune.js";
import type { EngineHandle } from "../../system/engine/handle.js";
import type { Image } from "../../system/engine/interface.js";
import type { RegistryClient } from "../../system/registry/client.js";
import type { CacheConnection } from "./connection.js";

const SILENCE_MS = 20_000;

export class SharedImages implements RemoteImages {
  taken = 0;
  added = 0;
  readonly #connection: CacheConnection;
  readonly #cache: string;
  readonly #offered = new Set<string>();
  readonly #belowBorrowed = new Set<string | undefined>();
  /** Engines that failed to pull or push. They may be out of the registry's reach where we are not. */
  readonly #cutOff = new Set<EngineHandle>();
  #mayWrite: Promise<unknown> | undefined;

  constructor(connection: CacheConnection, cache: string) {
    this.#cache = cache;
    this.#connection = connection;
  }

  /**
   * The tag of an image that came from this cache, or was made on top of one. Only a run that names the
   * same cache looks for it, so one project's trust never reaches another's builds.
   */
  borrowedTag(tag: string): string {
    return `${tag.slice(0, -24)}${sha256(`${this.#connection.name} ${tag}`).slice(0, 24)}`.replace(
      ":",
      "-shared:",
    );
  }

  noteBorrowed({ parent }: Layer): void {
    this.#belowBorrowed.add(parent?.tag);
  }

  /** Goes by the layer below, which is the same for a build that falls back to another strategy. */
  hasBorrowedFor({ parent }: Layer): boolean {
    return this.#belowBorrowed.has(parent?.tag);
  }

  get(handle: EngineHandle, { tag, shareFor: arch }: Layer, reporter: Reporter): Promise<Image | undefined> {
    if (!arch || this.#cutOff.has(handle)) return Promise.resolve(undefined);
    const pull = async (client: RegistryClient, shared: Reporter): Promise<Image | undefined> => {
      const digest = await client.findManifest(remoteTag(tag), shared.signal);
      if (!digest) return undefined;
      const reference = `${this.#connection.name}@${digest}`;
      const engine = await handle.connect();
      shared.log(`debfarm: pulling ${tag} from the shared cache, as ${reference}\n`);
      markImageUsed(this.#cache, this.borrowedTag(tag));
      try {
        const image = await engine.pull(reference, arch, this.borrowedTag(tag), shared, SILENCE_MS);
        this.taken++;
        return image;
      } catch (error) {
        return await this.#cutOffAfter(error, handle, client, tag, shared.signal);
      } finally {
        // With a name that is not ours, `prune` would never remove the image. Podman would remove ours with it.
        if (engine.facts.product === "docker") await engine.removeImage(reference).catch(() => {});
      }
    };
    return handle.work.once(`shared image ${tag}`, reporter, (shared) =>
      this.#connection.read(shared.signal, (client, signal) => pull(client, { ...shared, signal })),
    );
  }

  /** Pushes those images of a chain that the engine has and the cache lacks, beside the builds. */
  put(handle: EngineHandle, top: Layer): void {
    const tags = chainOf(top)
      .flatMap(({ shareFor, tag }) => (shareFor && !this.#offered.has(tag) ? tag : []))
      .reverse();
    if (tags.length === 0 || !this.#connection.takesWrites) return;
    for (const tag of tags) this.#offered.add(tag);
    // From the bottom up, so that each push finds the lower layers there.
    this.#connection.write(async (client, signal) => {
      for (const tag of tags) await this.#push(handle, client, tag, signal);
    });
  }

  async #push(handle: EngineHandle, client: RegistryClient, tag: string, signal: AbortSignal): Promise<void> {
    if (this.#cutOff.has(handle)) return;
    const engine = await handle.connect();
    const image = (await engine.findImage(tag)) ?? (await engine.findImage(this.borrowedTag(tag)));
    if (!image || (await client.findManifest(remoteTag(tag), signal))) return;
    this.#mayWrite ??= client.startUpload(signal);
    await this.#mayWrite;
    const quiet = silentReporter(signal);
    try {
      await engine.push(image.id, `${this.#connection.name}:${remoteTag(tag)}`, quiet, SILENCE_MS);
      this.added++;
    } catch (error) {
      if (kindOf(error) === "image-denied") throw error;
      await this.#cutOffAfter(error, handle, client, tag, signal);
    }
  }

  async #cutOffAfter(
    error: unknown,
    handle: EngineHandle,
    client: RegistryClient,
    tag: string,
    signal: AbortSignal,
  ): Promise<undefined> {
    // If the registry itself has gone, this throws, and that is the one warning.
    await client.findManifest(remoteTag(tag), signal);
    if (!this.#cutOff.has(handle))
      this.#connection.warn(`going on without shared images, as ${remoteTag(tag)} failed`, error);
    this.#cutOff.add(handle);
    return undefined;
  }
}

/** debfarm/deps:debian-trixie-amd64-DIGEST is image-v1-deps-debian-trixie-amd64-DIGEST. A tag has 128 characters. */
function remoteTag(tag: string): string {
  const words = tag.replace("debfarm/", "image-v1-").replace(":", "-");
  return words.slice(0, -25).slice(0, 103) + words.slice(-25);
}

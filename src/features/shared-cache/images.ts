// The engine moves images. The registry is asked directly first, as an engine takes minutes to give up.

import { kindOf } from "../../base/failure.js";
import { sha256 } from "../../base/hash.js";
import type { Layer } from "../../inputs/images/layer.js";
import type { Reporter } from "../../model/events.js";
import { silentReporter } from "../../model/events.js";
import { markImageUsed } from "../../system/cache/prune.js";
import type { Machine } from "../../system/engine/handle.js";
import type { Image } from "../../system/engine/interface.js";
import type { RegistryClient } from "../../system/registry/client.js";
import type { Services } from "../../system/workspace.js";
import type { Link } from "./link.js";

const SILENCE_MS = 20_000;

export class SharedImages {
  taken = 0;
  added = 0;
  readonly #link: Link;
  readonly #offered = new Set<string>();
  readonly #belowBorrowed = new Set<string | undefined>();
  /** Engines that failed to pull or push. They may be out of the registry's reach where we are not. */
  readonly #cutOff = new Set<Machine>();
  #mayWrite: Promise<unknown> | undefined;

  constructor(link: Link) {
    this.#link = link;
  }

  /**
   * The tag of an image that came from this cache, or was made on top of one. Only a run that names the
   * same cache looks for it, so one project's trust never reaches another's builds.
   */
  borrowedTag(tag: string): string {
    return `${tag.slice(0, -24)}${sha256(`${this.#link.name} ${tag}`).slice(0, 24)}`.replace(":", "-shared:");
  }

  noteBorrowed({ parent }: Layer): void {
    this.#belowBorrowed.add(parent?.tag);
  }

  /** Goes by the layer below, which is the same for a build that falls back to another strategy. */
  hasBorrowedFor({ parent }: Layer): boolean {
    return this.#belowBorrowed.has(parent?.tag);
  }

  /** Pulls a layer's image, if the cache has it. */
  take(
    { cache, machine, work }: Services,
    { tag, shareFor: arch }: Layer,
    reporter: Reporter,
  ): Promise<Image | undefined> {
    if (!arch || this.#cutOff.has(machine)) return Promise.resolve(undefined);
    const pull = async (client: RegistryClient, shared: Reporter): Promise<Image | undefined> => {
      const manifest = await client.getManifest(remoteTag(tag), shared.signal);
      if (!manifest) return undefined;
      const reference = `${this.#link.name}@${manifest.digest}`;
      const engine = await machine.engine();
      shared.log(`debfarm: pulling ${tag} from the shared cache, as ${reference}\n`);
      markImageUsed(cache, this.borrowedTag(tag));
      try {
        const image = await engine.pull(reference, arch, this.borrowedTag(tag), shared, SILENCE_MS);
        this.taken++;
        return image;
      } catch (error) {
        return await this.#cutOffAfter(error, machine, client, tag, shared.signal);
      } finally {
        // With a name that is not ours, `prune` would never remove the image. Podman would remove ours with it.
        if (engine.facts.product === "docker") await engine.removeImage(reference).catch(() => {});
      }
    };
    return work.once(`shared image ${tag}`, reporter, (shared) =>
      this.#link.read(shared.signal, (client, signal) => pull(client, { ...shared, signal })),
    );
  }

  /** Pushes those images of a chain that the engine has and the cache lacks, beside the builds. */
  offer({ machine }: Services, top: Layer): void {
    const tags: string[] = [];
    for (let layer: Layer | undefined = top; layer; layer = layer.parent)
      if (layer.shareFor && !this.#offered.has(layer.tag)) tags.unshift(layer.tag);
    if (tags.length === 0 || !this.#link.takesWrites) return;
    for (const tag of tags) this.#offered.add(tag);
    // From the bottom up, so that each push finds the lower layers there.
    this.#link.write(async (client, signal) => {
      for (const tag of tags) await this.#push(machine, client, tag, signal);
    });
  }

  async #push(machine: Machine, client: RegistryClient, tag: string, signal: AbortSignal): Promise<void> {
    if (this.#cutOff.has(machine)) return;
    const engine = await machine.engine();
    const image = (await engine.findImage(tag)) ?? (await engine.findImage(this.borrowedTag(tag)));
    if (!image || (await client.getManifest(remoteTag(tag), signal))) return;
    this.#mayWrite ??= client.startUpload(signal);
    await this.#mayWrite;
    const quiet = silentReporter(signal);
    try {
      await engine.push(image.id, `${this.#link.name}:${remoteTag(tag)}`, quiet, SILENCE_MS);
      this.added++;
    } catch (error) {
      if (kindOf(error) === "image-denied") throw error;
      await this.#cutOffAfter(error, machine, client, tag, signal);
    }
  }

  async #cutOffAfter(
    error: unknown,
    machine: Machine,
    client: RegistryClient,
    tag: string,
    signal: AbortSignal,
  ): Promise<undefined> {
    // If the registry itself has gone, this throws, and that is the one warning.
    await client.getManifest(remoteTag(tag), signal);
    if (!this.#cutOff.has(machine))
      this.#link.warn(`going on without shared images, as ${remoteTag(tag)} failed`, error);
    this.#cutOff.add(machine);
    return undefined;
  }
}

/** debfarm/deps:debian-trixie-amd64-DIGEST is image-v1-deps-debian-trixie-amd64-DIGEST. A tag has 128 characters. */
function remoteTag(tag: string): string {
  const words = tag.replace("debfarm/", "image-v1-").replace(":", "-");
  return words.slice(0, -25).slice(0, 103) + words.slice(-25);
}

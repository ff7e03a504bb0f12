import { type Reporter, type Reporters, silentReporter } from "../../base/reporter.js";
import type { Architecture } from "../../model/distros/release.js";
import { withLock } from "../../system/cache/mutex.js";
import type { CachePolicy } from "../../system/cache/policy.js";
import { markImageUsed } from "../../system/cache/space/usage.js";
import type { EngineHandle } from "../../system/engine/handle.js";
import type { Image } from "../../system/engine/interface.js";
import type { Workspace } from "../../system/workspace.js";
import type { AptRunner } from "../apt/runner.js";
import { chainOf, type Layer } from "./layer.js";

/** A cache of images that other machines have made. */
export interface RemoteImages {
  /** The local tag of an image that came from this cache, or was made on top of one that did. */
  borrowedTag(tag: string): string;
  noteBorrowed(top: Layer): void;
  /** Pulls a layer's image, if the cache has it. */
  get(engine: EngineHandle, layer: Layer, reporter: Reporter): Promise<Image | undefined>;
  /** Uploads, in the background, the images of a chain that the cache lacks. */
  put(engine: EngineHandle, top: Layer): void;
}

/** Finds and makes the images of one engine. */
export class ImageStore {
  readonly workspace: Workspace;
  readonly engine: EngineHandle;
  readonly policy: CachePolicy;
  readonly #remote: RemoteImages | undefined;

  constructor(workspace: Workspace, engine: EngineHandle, policy: CachePolicy, remote?: RemoteImages) {
    this.workspace = workspace;
    this.engine = engine;
    this.policy = policy;
    this.#remote = remote;
  }

  /** This machine's apt, or else the one in the image that `layer` gives. */
  apt(container?: { arch: Architecture; layer(): Promise<Layer> }): AptRunner {
    const { workspace, engine, policy } = this;
    if (!container) return { workspace, policy };
    const image = async (reporter: Reporter): Promise<string> =>
      (await this.ensure(await container.layer(), () => reporter)).id;
    return { workspace, policy, container: { engine, arch: container.arch, image } };
  }

  /** A layer's image, if the engine has it. */
  async find(layer: Layer): Promise<Image | undefined> {
    return (await this.#findOwn(layer)) ?? this.#findBorrowed(layer);
  }

  /** Keeps a chain of images from being pruned. */
  markUsed(top: Layer): void {
    for (const { tag } of chainOf(top)) markImageUsed(this.workspace.cache, tag);
  }

  /** Makes a layer and those below it that the engine and the remote cache lack. All their downloads start at once. */
  async ensure(top: Layer, reporterFor: Reporters): Promise<Image> {
    this.markUsed(top);
    const { found, missing, isBorrowed } = await this.#nearest(top, reporterFor);
    // An image that is made on a borrowed one is borrowed too. Any other must not come to stand on one.
    const maker = isBorrowed ? this : new ImageStore(this.workspace, this.engine, this.policy);
    maker.#remote?.noteBorrowed(top);

    const stop = new AbortController();
    let below = Promise.resolve(found);
    for (const layer of missing) {
      const parent = below;
      const made = maker.#make(layer, afterParent(parent, reporterFor(layer.phase), stop.signal));
      // The lowest failure is the cause of the others, so it is the one to throw.
      below = Promise.all([
        parent,
        made.catch((error: unknown) => parent.then(() => Promise.reject(error))),
      ]).then(([, image]) => image);
    }
    try {
      const image = (await below) as Image;
      this.#remote?.put(this.engine, top);
      return image;
    } finally {
      stop.abort();
    }
  }

  #make(layer: Layer, reporter: Reporter): Promise<Image> {
    const { engine } = this;
    const { cache, pool } = this.workspace;
    const tag = this.#remote?.borrowedTag(layer.tag) ?? layer.tag;
    markImageUsed(cache, tag);
    return engine.work.once(`image ${layer.id ?? tag}`, reporter, (shared) =>
      withLock(cache, tag, shared.signal, async () => {
        // Another run may have made it while we waited.
        const made = await this.find(layer);
        if (made) return made;
        shared.log(`debfarm: making ${tag}\n`);
        const paths = await pool.fetchAll(layer.downloads, shared);
        const files = new Map(layer.downloads.map(({ sha256 }, index) => [sha256, paths[index] ?? ""]));
        // The parent is asked for anew, since the build that asked first may be cancelled while others still wait.
        const parent = Promise.resolve(
          layer.parent && this.ensure(layer.parent, () => silentReporter(shared.signal)),
        );
        // It is awaited only once the context is ready.
        parent.catch(() => {});
        return layer.make({ engine, cache, parent, files, tag }, shared);
      }),
    );
  }

  /** The highest image of a chain that the engine has or can pull, and the layers above it from the bottom up. */
  async #nearest(
    top: Layer,
    reporterFor: Reporters,
  ): Promise<{ found?: Image; isBorrowed: boolean; missing: Layer[] }> {
    const missing: Layer[] = [];
    for (const layer of chainOf(top)) {
      const own = await this.#findOwn(layer);
      const found =
        own ??
        (await this.#findBorrowed(layer)) ??
        (layer.id ? undefined : await this.#remote?.get(this.engine, layer, reporterFor(layer.phase)));
      if (found) return { found, isBorrowed: !own, missing };
      missing.unshift(layer);
    }
    return { isBorrowed: false, missing };
  }

  async #findOwn({ id, tag }: Layer): Promise<Image | undefined> {
    return (await this.engine.connect()).findImage(id ?? tag);
  }

  async #findBorrowed({ id, tag }: Layer): Promise<Image | undefined> {
    if (!this.#remote || id) return undefined;
    const borrowedTag = this.#remote.borrowedTag(tag);
    const image = await (await this.engine.connect()).findImage(borrowedTag);
    if (image) markImageUsed(this.workspace.cache, borrowedTag);
    return image;
  }
}

/** A layer that is getting ready keeps quiet until the one below is done, so the phases come in order. */
function afterParent(parent: Promise<unknown>, reporter: Reporter, stop: AbortSignal): Reporter {
  let held: (string | Buffer)[] | undefined = [];
  parent.then(
    () => {
      for (const output of held ?? []) reporter.log(output);
      held = undefined;
    },
    () => {},
  );
  return {
    signal: AbortSignal.any([reporter.signal, stop]),
    log: (output) => (held ? void held.push(output) : reporter.log(output)),
    progress: (progress) => (held ? undefined : reporter.progress(progress)),
  };
}

import { digestOf } from "../../base/hash.js";
import { packTar, type TarEntry } from "../../base/tar.js";
import type { Architecture } from "../../model/distros/release.js";
import type { Phase, Reporter } from "../../model/events.js";
import { silentReporter } from "../../model/events.js";
import { withScratch } from "../../system/cache/cache.js";
import { withLock } from "../../system/cache/mutex.js";
import { markImageUsed } from "../../system/cache/prune.js";
import type { Image } from "../../system/engine/interface.js";
import type { Download } from "../../system/net/download.js";
import type { Services } from "../../system/workspace.js";
import { findLayer, nearestImage } from "./find-layer.js";
import type { Recipe } from "./recipe.js";
import { untilSilent } from "./silence.js";

/** One image of a build's chain. */
export interface Layer {
  phase: Phase;
  /** Named after everything that goes into it, so an image with this tag is the right one. */
  tag: string;
  /** Set for a pulled image, whose tag moves with the registry's. */
  id?: string;
  parent?: Layer;
  downloads: Download[];
  /** The architecture of an image that a shared cache may hold: any but a pulled one. */
  shareFor?: Architecture;
  make(inputs: LayerInputs, reporter: Reporter): Promise<Image>;
}

export interface LayerInputs {
  /** Resolves when the parent is made; the rest can be prepared meanwhile. */
  parent: Promise<Image | undefined>;
  /** The downloads, by sha256. */
  files: Map<string, string>;
  /** The layer's own, unless its parent is borrowed from a shared cache. */
  tag: string;
}

export interface DockerfileLayer {
  /** The repository of its tag: debfarm/NAME. */
  name: string;
  phase: Phase;
  parent?: Layer;
  /** What comes before the FROM line that joins it to its parent. */
  preamble?: string;
  instructions: string;
  /** Everything else that decides its content. */
  inputs: unknown;
  downloads?: Download[];
  online?: boolean;
  context(files: Map<string, string>, scratch: string, reporter: Reporter): Promise<TarEntry[]>;
}

export function tagFor(name: string, { target }: Recipe, arch: Architecture, inputs: unknown): string {
  const { distro, codename } = target.release;
  const words = `${distro}-${codename}-${arch.name}`.replace(/[^\w.-]/g, "-").slice(0, 90);
  return `debfarm/${name}:${words}-${digestOf(inputs).slice(0, 24)}`;
}

export function dockerfileLayer(services: Services, recipe: Recipe, spec: DockerfileLayer): Layer {
  const { name, phase, parent, preamble = "", instructions, inputs, downloads = [], online = false } = spec;
  const arch = recipe.rootArch;
  // Our comments name the target; in a user's text such a line may be part of a file.
  const steps = online ? instructions : instructions.replace(/^#.*\n/gm, "");
  // An image that is not ours may have left another user in charge.
  const asRoot = parent?.id ? "USER 0:0\n" : "";
  const tag = tagFor(name, recipe, arch, [parent?.tag, parent?.id, preamble, steps, inputs]);
  const make = (given: LayerInputs, reporter: Reporter): Promise<Image> =>
    withScratch(services.cache, async (scratch) => {
      const entries = await spec.context(given.files, scratch, reporter);
      const below = await given.parent;
      const content = `${preamble}${below ? `FROM ${below.id}\n${asRoot}` : ""}${instructions}`;
      const engine = await services.machine.engine();
      const build = async (): Promise<Image> => {
        const context = await packTar([{ name: "Dockerfile", content }, ...entries]);
        return untilSilent(reporter, tag, (watched) =>
          engine.buildImage({ context, tag: given.tag, arch, online }, watched),
        );
      };
      // The layer that is nearest to letting its build start goes first.
      return services.machine.withCore(reporter.signal, build, depthOf(parent));
    });
  return { phase, tag, parent, downloads, shareFor: arch, make };
}

function depthOf(layer: Layer | undefined): number {
  return layer ? 1 + depthOf(layer.parent) : 0;
}

export function markLayersUsed(cache: string, top: Layer): void {
  for (let layer: Layer | undefined = top; layer; layer = layer.parent) markImageUsed(cache, layer.tag);
}

/** Makes a layer and those below it that the engine and the shared cache lack. All their downloads start at once. */
export async function ensureImage(
  services: Services,
  layer: Layer,
  reporterFor: (phase: Phase) => Reporter,
): Promise<Image> {
  markLayersUsed(services.cache, layer);
  const { found, missing, isBorrowed } = await nearestImage(services, layer, reporterFor);
  // What is made on a borrowed image is borrowed too; what is not must not come to stand on one.
  const lender = isBorrowed ? services.sharedCache : undefined;
  const making = { ...services, sharedCache: lender };
  lender?.images.noteBorrowed(layer);

  const stop = new AbortController();
  let below = Promise.resolve(found);
  for (const next of missing) {
    const parent = below;
    const reporter = afterParent(parent, reporterFor(next.phase), stop.signal);
    const tag = lender?.images.borrowedTag(next.tag) ?? next.tag;
    markImageUsed(services.cache, tag);
    below = services.work.once(`image ${next.id ?? tag}`, reporter, (shared) =>
      withLock(services.cache, tag, shared.signal, async () => {
        // Another run may have made it while we waited.
        const made = await findLayer(making, next);
        if (made) return made;
        shared.log(`debfarm: making ${tag}\n`);
        const paths = await services.pool.fetchAll(next.downloads, shared);
        const files = new Map(next.downloads.map(({ sha256 }, index) => [sha256, paths[index] ?? ""]));
        // Not `parent`: that one belongs to this build, which may be cancelled while others wait on.
        const lower = next.parent && ensureQuietly(making, next.parent, shared);
        return next.make({ parent: Promise.resolve(lower), files, tag }, shared);
      }),
    );
    // The lowest failure is the cause of the others.
    below = Promise.all([
      parent,
      below.catch((error: unknown) => parent.then(() => Promise.reject(error))),
    ]).then(([, image]) => image);
  }
  try {
    const image = (await below) as Image;
    services.sharedCache?.images.offer(services, layer);
    return image;
  } finally {
    stop.abort();
  }
}

function ensureQuietly(services: Services, layer: Layer, { signal }: Reporter): Promise<Image> {
  const image = ensureImage(services, layer, () => silentReporter(signal));
  // It is awaited only once the context is ready.
  image.catch(() => {});
  return image;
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

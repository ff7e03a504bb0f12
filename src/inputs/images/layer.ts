import { DebfarmError } from "../../base/failure.js";
import { digestOf } from "../../base/hash.js";
import type { Phase, Reporter } from "../../base/reporter.js";
import { packTar, type TarEntry } from "../../base/tar.js";
import type { Architecture, Release } from "../../model/distros/release.js";
import { withScratch } from "../../system/cache/cache.js";
import type { EngineHandle } from "../../system/engine/handle.js";
import type { Image } from "../../system/engine/interface.js";
import type { Download } from "../../system/net/faults.js";
import type { Recipe } from "./recipe.js";

/** One image of a build's chain. */
export interface Layer {
  phase: Phase;
  /** Named after everything that goes into it, so an image with this tag is the right one. */
  tag: string;
  /** Set for a pulled image, whose tag moves with the registry's. */
  id?: string;
  /** Stands for that image's content where its id does not. */
  identity?: string;
  parent?: Layer;
  downloads: Download[];
  /** Set for an image that a remote cache may hold, which is any but a pulled one. */
  shareFor?: Architecture;
  make(inputs: LayerInputs, reporter: Reporter): Promise<Image>;
}

export interface LayerInputs {
  engine: EngineHandle;
  cache: string;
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
  /** Readies the images that a user's FROM lines name, and returns the Dockerfile to build. */
  withParents?(dockerfile: string, reporter: Reporter): Promise<string>;
  context(files: Map<string, string>, scratch: string, reporter: Reporter): Promise<TarEntry[]>;
}

export type NamedRelease = { target: { release: Pick<Release, "distro" | "codename"> } };

export function tagFor(name: string, { target }: NamedRelease, arch: Architecture, inputs: unknown): string {
  const { distro, codename } = target.release;
  const words = `${distro}-${codename}-${arch.name}`.replace(/[^\w.-]/g, "-").slice(0, 90);
  return `debfarm/${name}:${words}-${digestOf(inputs).slice(0, 24)}`;
}

export function dockerfileLayer(recipe: Recipe, spec: DockerfileLayer): Layer {
  const { name, phase, parent, preamble = "", instructions, inputs, downloads = [], online = false } = spec;
  const arch = recipe.rootArch;
  // Our comments name the target; in a user's text such a line may be part of a file.
  const steps = online ? instructions : instructions.replace(/^#.*\n/gm, "");
  // An image that is not ours may have left another user in charge.
  const asRoot = parent?.id ? "USER 0:0\n" : "";
  const tag = tagFor(name, recipe, arch, [
    parent?.tag,
    parent?.identity ?? parent?.id,
    preamble,
    steps,
    inputs,
  ]);
  const make = (given: LayerInputs, reporter: Reporter): Promise<Image> =>
    withScratch(given.cache, async (scratch) => {
      const entries = await spec.context(given.files, scratch, reporter);
      const below = await given.parent;
      const written = `${preamble}${below ? `FROM ${below.id}\n${asRoot}` : ""}${instructions}`;
      const content = (await spec.withParents?.(written, reporter)) ?? written;
      const engine = await given.engine.connect();
      const texts = (): string[] => [
        content,
        ...entries.flatMap((entry) => ("content" in entry ? String(entry.content) : [])),
      ];
      const reaching = online && below ? { image: below.id, texts: texts() } : undefined;
      const build = async (): Promise<Image> => {
        const context = await packTar([{ name: "Dockerfile", content }, ...entries]);
        return untilSilent(reporter, tag, (watched) =>
          engine.buildImage({ context, tag: given.tag, arch, online, reaching }, watched),
        );
      };
      // The layer that is nearest to letting its build start goes first.
      return given.engine.withImageSlot(reporter.signal, build, chainOf(parent).length);
    });
  return { phase, tag, parent, downloads, shareFor: arch, make };
}

/** Not the target's own limit: an image is shared, and that limit is cut to the size of one package. */
const LONGEST_SILENCE_MS = 3_600_000;

/** Ends the making of an image that has hung, for other runs may be waiting for it too. */
async function untilSilent<T>(
  reporter: Reporter,
  tag: string,
  work: (watched: Reporter) => Promise<T>,
): Promise<T> {
  const hung = new AbortController();
  const failure = {
    kind: "timeout",
    message: `making ${tag} printed nothing for an hour`,
    hint: "The log's last lines name the package or the step that hung.",
  };
  const timer = setTimeout(() => hung.abort(new DebfarmError("build", failure)), LONGEST_SILENCE_MS);
  const log: Reporter["log"] = (output) => {
    timer.refresh();
    reporter.log(output);
  };
  try {
    return await work({ ...reporter, log, signal: AbortSignal.any([reporter.signal, hung.signal]) });
  } finally {
    clearTimeout(timer);
  }
}

/** A layer and all those below it, from the top down. */
export function chainOf(top: Layer | undefined): Layer[] {
  return top ? [top, ...chainOf(top.parent)] : [];
}

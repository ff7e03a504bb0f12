import { counted } from "../../base/wording.js";
import { SharedImages } from "./images.js";
import { Link, type LinkOptions } from "./link.js";
import { SharedResults } from "./results.js";

const QUIET_WAIT_MS = 1000;

/** Images and results in an OCI registry, for one run. It connects only when something is missing here or there. */
export class SharedCache {
  /** HOST/PATH */
  readonly name: string;
  readonly images: SharedImages;
  readonly results: SharedResults;
  readonly #link: Link;
  readonly #notice: LinkOptions["notice"];

  constructor(options: LinkOptions) {
    this.#link = new Link(options);
    this.#notice = options.notice;
    this.name = this.#link.name;
    this.images = new SharedImages(this.#link);
    this.results = new SharedResults(this.#link);
  }

  /** Waits for the uploads, and tells what came and went. */
  async finish(): Promise<void> {
    const timer = setTimeout(
      () => this.#notice(`waiting for uploads to the shared cache ${this.name}`),
      QUIET_WAIT_MS,
    );
    await this.#link.written();
    clearTimeout(timer);
    const { results, images } = this;
    const deeds = [
      tally("took", results.taken, images.taken),
      tally("added", results.added, images.added),
    ].flat();
    if (deeds.length > 0) this.#notice(`shared cache ${this.name}: ${deeds.join("; ")}`);
  }

  close(): Promise<void> {
    return this.#link.close();
  }
}

function tally(verb: string, results: number, images: number): string[] {
  const amounts = Object.entries({ result: results, image: images })
    .filter(([, count]) => count > 0)
    .map(([noun, count]) => counted(count, noun));
  return amounts.length > 0 ? [`${verb} ${amounts.join(" and ")}`] : [];
}

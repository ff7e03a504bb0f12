import { tolerate } from "../client/errors.js";
import type { Host } from "../host.js";
import { findImage, removeImage } from "./store.js";

const REMOVAL_MS = 30_000;

/**
 * What the classic builder has under way, read from its output. After a failure it keeps the images of the
 * finished steps, unlabelled; after an abort it removes its container, but only some time later.
 */
export class Leftovers {
  #container: string | undefined;
  #image: string | undefined;
  #inFrom = false;

  readOutput(output: string): void {
    if (/^Step \d+\/\d+ : /.test(output)) this.#inFrom = /^Step \S+ : FROM /i.test(output);
    this.#container = /^ ---> Running in ([0-9a-f]{12})\n$/.exec(output)?.[1] ?? this.#container;
    if (!this.#inFrom) this.#image = /^ ---> ([0-9a-f]{12})\n$/.exec(output)?.[1] ?? this.#image;
  }

  async remove(host: Host): Promise<void> {
    const { client } = host;
    const container = this.#container && client.docker.getContainer(this.#container);
    // A build step can print such lines too, so nothing is removed by force, nor any image that has a name.
    if (container) {
      await client
        .call("wait for a container", AbortSignal.timeout(REMOVAL_MS), (abortSignal) =>
          container.wait({ condition: "removed", abortSignal }),
        )
        .catch(tolerate(404));
    }
    const image = this.#image && (await findImage(host, this.#image));
    if (image && image.tags.length === 0) await removeImage(host, image.id);
  }
}

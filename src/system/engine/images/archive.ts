// Images as the tar files of `docker save`.
import { addAbortSignal, type Readable } from "node:stream";
import { EngineRefusal } from "../client/errors.js";
import { errorOf, messages } from "../client/streams.js";
import type { Host } from "../host.js";
import { checkReference } from "./store.js";

/** An image that is named by its id is saved without tags. */
export function saveImage({ client }: Host, reference: string, signal: AbortSignal): Promise<Readable> {
  checkReference(reference);
  return client.call("save an image", signal, async () => {
    const tar = (await client.docker.getImage(reference).get()) as Readable;
    return addAbortSignal(signal, tar);
  });
}

export function loadImage({ client }: Host, tar: Readable, signal: AbortSignal): Promise<void> {
  const action = "load an image";
  return client.upload(action, signal, tar, async (abortSignal) => {
    for await (const message of messages(await client.docker.loadImage(tar, { quiet: true, abortSignal }))) {
      const error = errorOf(message);
      if (error) throw new EngineRefusal(client.endpoint.url, action, 200, error);
    }
  });
}

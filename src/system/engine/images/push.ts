import { DebfarmError } from "../../../base/failure.js";
import type { Reporter } from "../../../base/reporter.js";
import { awaitCleanUp } from "../containers/lifecycle.js";
import type { Host } from "../host.js";
import { registryAuth, registryOf } from "./credentials.js";
import { checkReference, removeImage, splitTag, tagImage } from "./store.js";
import { followTransfer, isDenied } from "./transfer.js";

/** An engine pushes only by name, so the image is tagged during the push. It must have another tag as well. */
export async function push(
  host: Host,
  image: string,
  reference: string,
  reporter: Reporter,
  silenceMs?: number,
): Promise<string> {
  checkReference(image);
  checkReference(reference);
  const { repo, tag } = splitTag(reference);
  // Docker 20.10 refuses a push that has no X-Registry-Auth header at all.
  const authconfig = (await registryAuth(registryOf(reference), host.env, reporter.signal)) ?? {};
  const start = (abortSignal: AbortSignal): Promise<NodeJS.ReadableStream> =>
    host.client.docker.getImage(repo).push({ _query: { tag }, _body: {}, authconfig, abortSignal } as object);
  const fail = (reason: string): DebfarmError => pushFailure(reference, reason);
  await tagImage(host, image, reference);
  try {
    const digest = await followTransfer(host, { verb: "push", reference, start, fail, silenceMs }, reporter);
    if (!digest) throw fail("the engine did not tell its digest");
    return `${repo}@${digest}`;
  } finally {
    // If the image kept a name that is not ours, `prune` would never remove it.
    await awaitCleanUp(host, reporter.signal, removeImage(host, reference));
  }
}

function pushFailure(reference: string, reason: string): DebfarmError {
  const message = `cannot push ${reference}: ${reason}`;
  if (isDenied(reason)) {
    const hint = `Run \`docker login ${registryOf(reference)}\` as a user who may write there.`;
    return new DebfarmError("machine", { kind: "image-denied", message, hint });
  }
  const hint =
    "The engine itself pushes, so the registry must be in its reach; one without TLS must be among its insecure-registries.";
  return new DebfarmError("machine", { kind: "image-push", message, hint });
}

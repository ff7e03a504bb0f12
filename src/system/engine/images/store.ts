import type Docker from "dockerode";
import { DebfarmError } from "../../../base/failure.js";
import type { Architecture } from "../../../model/distros/release.js";
import { EngineRefusal, tolerate } from "../client/errors.js";
import type { Host } from "../host.js";
import type { Image } from "../interface.js";
import { OURS } from "../labels.js";

/** No server listens on port 0, and no proxy is asked for localhost. */
export const UNSERVED_NAME = "localhost:0/debfarm/parent";

/** References become part of a URL's path, so nothing else may pass. */
export function checkReference(reference: string): void {
  if (/^[\w[][\w.:[\]-]*(\/\w[\w.:-]*)*(@\w+:[0-9a-f]+)?$/.test(reference)) return;
  throw new DebfarmError("input", {
    kind: "bad-image",
    message: `${JSON.stringify(reference.replace(/^[^@]*:[^@]*@(?=.*\/)/, ""))} is not the name of an image`,
    hint: "Write it as registry.example/name:tag or name@sha256:…, with no scheme and no credentials.",
  });
}

/** Whether a reference is one that this module hands out: an id, or a tag of ours. */
export function isOurImage(reference: string): boolean {
  return /^(sha256:[0-9a-f]{64}$|debfarm\/)/.test(reference);
}

/** `tag` is the digest if there is one. It is never empty, which the engine would take to mean every tag. */
export function splitTag(reference: string): { repo: string; tag: string } {
  const [name = "", digest] = reference.split("@");
  const [, repo = name, tag = "latest"] = /^(.*):([^:/]+)$/.exec(name) ?? [];
  return { repo, tag: digest ?? tag };
}

export async function inspectImage(
  { client }: Host,
  reference: string,
): Promise<Docker.ImageInspectInfo | undefined> {
  checkReference(reference);
  return client
    .call("inspect an image", undefined, () => client.docker.getImage(reference).inspect())
    .catch(tolerate(404));
}

export async function findImage(host: Host, reference: string): Promise<Image | undefined> {
  const info = await inspectImage(host, reference);
  return info && toImage(info, info.Parent);
}

/** Like `findImage`, for an image that has just been made and so must exist. */
export async function requireImage({ client }: Host, reference: string): Promise<Image> {
  const info = await client.call("find the new image", undefined, () =>
    client.docker.getImage(reference).inspect(),
  );
  return toImage(info, info.Parent);
}

/** Variants are not compared: engines record them unevenly, and Raspberry Pi OS's armhf is ARMv6. */
export function isBuiltFor(info: Docker.ImageInspectInfo, arch: Architecture): boolean {
  return info.Architecture === arch.platform.split("/")[1];
}

export async function tagImage({ client }: Host, id: string, tag: string): Promise<void> {
  await client.call("tag an image", undefined, () => client.docker.getImage(id).tag(splitTag(tag)));
}

export async function listImages(host: Host): Promise<Image[]> {
  const { client } = host;
  const all = await client.call("list images", undefined, (abortSignal) =>
    client.docker.listImages({ all: true, abortSignal }),
  );
  const images = all.map((info) => toImage(info, info.ParentId));
  const parentOf = new Map(images.map(({ id, parent }) => [id, parent]));
  const parents = new Set(parentOf.values());
  // Each step of a build leaves an untagged image, which goes with its child and is not listed.
  const ours = images.filter(({ id, tags }, index) =>
    tags.length > 0
      ? tags.some((tag) => tag.startsWith("debfarm/"))
      : !parents.has(id) && all[index]?.Labels?.[OURS],
  );
  const listed = new Set(ours.map(({ id }) => id));
  const nearestListed = (id: string | undefined): string | undefined =>
    id === undefined || listed.has(id) ? id : nearestListed(parentOf.get(id));
  const linked = ours.map((image) => ({ ...image, parent: nearestListed(image.parent) }));
  return withParents(host, linked);
}

export async function removeImage({ client }: Host, reference: string): Promise<boolean> {
  checkReference(reference);
  try {
    await client.call("remove an image", undefined, () => client.docker.getImage(reference).remove());
  } catch (error) {
    if (!(error instanceof EngineRefusal)) throw error;
    if (error.status === 409 || /in use|dependent child/.test(error.reason)) return false;
    if (error.status !== 404) throw error;
  }
  return true;
}

function toImage(info: Docker.ImageInfo | Docker.ImageInspectInfo, parent: string | undefined): Image {
  const real = (names: string[] | undefined): string[] =>
    (names ?? []).filter((name) => !name.startsWith("<none>") && !name.startsWith(UNSERVED_NAME));
  // Podman puts a registry before every name; it and containerd give digests to local images too.
  const local = (name: string): string => name.replace(/^(localhost|docker\.io)\/(?=debfarm\/)/, "");
  return {
    id: info.Id,
    digest: real(info.RepoDigests).find((name) => !local(name).startsWith("debfarm/")),
    tags: real(info.RepoTags).map(local),
    sizeBytes: info.Size,
    parent: parent ? parent.replace(/^(sha256:)?/, "sha256:") : undefined,
  };
}

/**
 * Only the classic builder records an image's parent; BuildKit, a pull and a load do not. Without it, the
 * layers that images share would count once for each. So the parent is the image with most of its layers.
 */
async function withParents(host: Host, images: Image[]): Promise<Image[]> {
  const layersOf = async ({ id }: Image): Promise<string[]> =>
    (await inspectImage(host, id))?.RootFS?.Layers ?? [];
  const stacks = await Promise.all(images.map(layersOf));
  const byLayers = new Map(images.map(({ id }, index) => [stacks[index]?.join(), id]));
  return images.map((image, index) => {
    const layers = stacks[index] ?? [];
    let { parent } = image;
    for (let count = layers.length - 1; count > 0 && !parent; count--)
      parent = byLayers.get(layers.slice(0, count).join());
    return { ...image, parent };
  });
}

// A builder that is not content with the image in a FROM line asks Docker Hub for its name, where
// `debfarm/…` is anybody's. So each builder is given our images in the one form that it never looks up.
import { randomUUID } from "node:crypto";
import { Readable } from "node:stream";
import { DebfarmError } from "../../../base/failure.js";
import { TAR_BLOCK, tarOf } from "../../../base/tar.js";
import type { Host } from "../host.js";
import { findImage, isOurImage, tagImage, UNSERVED_NAME } from "./store.js";

const FROM_LINE = /^[ \t]*FROM[ \t]+(\S+)/gim;

export interface ResolvedContext {
  context: Readable;
  /** Every stage starts from an image of ours, which settles its platform. */
  hasPlatform: boolean;
}

/**
 * Rewrites the FROM lines that name our images to their ids. BuildKit takes no ids, and looks up every name.
 * It gets tags that no registry can serve, which are added to `passingTags` for the caller to remove.
 */
export async function resolveParents(
  host: Host,
  context: Readable,
  passingTags?: string[],
): Promise<ResolvedContext> {
  const chunks: AsyncIterableIterator<Buffer> = context[Symbol.asyncIterator]();
  const { dockerfile, rest } = await takeDockerfile(chunks);
  const parents = [...dockerfile.matchAll(FROM_LINE)].map(([, parent = ""]) => parent);
  const names = new Map<string, string>();
  for (const parent of parents.filter(isOurImage)) {
    names.set(parent, await localName(host, parent, passingTags));
  }
  const text = dockerfile.replace(FROM_LINE, (line, parent: string) =>
    line.replace(parent, names.get(parent) ?? parent),
  );
  const entry = (await tarOf({ Dockerfile: text })).subarray(0, -2 * TAR_BLOCK);
  async function* joined(): AsyncGenerator<Buffer> {
    yield Buffer.concat([entry, rest]);
    yield* chunks;
  }
  return {
    context: Readable.from(joined(), { objectMode: false }),
    hasPlatform: parents.every((parent) => names.has(parent)),
  };
}

async function takeDockerfile(chunks: AsyncIterator<Buffer>): Promise<{ dockerfile: string; rest: Buffer }> {
  let start = Buffer.alloc(0);
  const fill = async (bytes: number): Promise<void> => {
    while (start.length < bytes) {
      const { done, value } = await chunks.next();
      if (done) throw new Error("a build context ends before its Dockerfile does");
      start = Buffer.concat([start, value]);
    }
  };
  await fill(TAR_BLOCK);
  if (!start.toString("latin1", 0, 100).startsWith("Dockerfile\0"))
    throw new Error("a build context must start with its Dockerfile");
  const size = Number.parseInt(start.toString("latin1", 124, 136), 8);
  const end = TAR_BLOCK + Math.ceil(size / TAR_BLOCK) * TAR_BLOCK;
  await fill(end);
  return { dockerfile: start.toString("utf8", TAR_BLOCK, TAR_BLOCK + size), rest: start.subarray(end) };
}

async function localName(host: Host, reference: string, passingTags?: string[]): Promise<string> {
  const image = await findImage(host, reference);
  if (!image) {
    throw new DebfarmError("machine", {
      kind: "image-missing",
      message: `the image ${reference} is not on the engine at ${host.facts.endpoint}`,
      hint: "If it was removed during the run, run the command again.",
    });
  }
  if (!passingTags) return image.id;
  // Removing an image's only tag would remove the image.
  if (image.tags.length === 0) await tagImage(host, image.id, `debfarm/parent:${image.id.slice(-24)}`);
  const tag = `${UNSERVED_NAME}:${randomUUID()}`;
  passingTags.push(tag);
  await tagImage(host, image.id, tag);
  return tag;
}

import { DebfarmError } from "../../../base/failure.js";
import type { Reporter } from "../../../base/reporter.js";
import type { Architecture } from "../../../model/distros/release.js";
import { diskFull, isDiskFull, tolerate } from "../client/errors.js";
import { withContainer } from "../containers/lifecycle.js";
import type { Host } from "../host.js";
import type { Image } from "../interface.js";
import { registryAuth, registryOf } from "./credentials.js";
import {
  checkReference,
  inspectImage,
  isBuiltFor,
  removeImage,
  requireImage,
  splitTag,
  tagImage,
} from "./store.js";
import { followTransfer, isDenied } from "./transfer.js";

const ATTEMPTS = 3;

export interface Pull {
  reference: string;
  arch: Architecture;
  /** The name that the image gets here. */
  tag: string;
  silenceMs?: number;
}

/** The older image store holds one platform per name, so pulls of one name take turns. */
const turns = new Map<string, Promise<unknown>>();

export async function pull(host: Host, wanted: Pull, reporter: Reporter): Promise<Image> {
  const { reference } = wanted;
  checkReference(reference);
  const key = `${host.facts.endpoint} ${reference}`;
  const earlier = turns.get(key);
  const turn = host.client
    .follow(`pull ${reference}`, reporter.signal, async () => earlier)
    .then(() => pullAndTag(host, wanted, reporter));
  turns.set(key, Promise.allSettled([earlier, turn]));
  return turn;
}

async function pullAndTag(host: Host, wanted: Pull, reporter: Reporter): Promise<Image> {
  const { reference, arch, tag } = wanted;
  let found: string | undefined;
  // Another process may move the name to its own platform between the pull and the inspection.
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const served = await download(host, wanted, reporter).catch(async (error: Error) => {
      // In the older store a digest stands for the first platform that was pulled by it. Our images have names of their own.
      if (!/cannot overwrite digest/i.test(error.message)) throw error;
      await removeImage(host, reference);
      return download(host, wanted, reporter);
    });
    const pulled = await inspectImage(host, reference);
    const info = host.containerdStore ? await isolatePlatform(host, wanted, reporter.signal) : pulled;
    found = info?.Architecture;
    if (!info || !isBuiltFor(info, arch)) continue;
    await tagImage(host, info.Id, tag);
    const prefix = `${splitTag(reference).repo}@`;
    // An image keeps the digests of earlier pulls, which the registry may have dropped since.
    const digests = served ? [prefix + served] : (pulled?.RepoDigests ?? []);
    const digest = digests.find((name) => name.startsWith(prefix)) ?? digests[0];
    // A commit carries its time, so its id differs at each pull.
    const identity = host.containerdStore && digest ? `${digest.split("@")[1]} ${arch.platform}` : undefined;
    return { ...(await requireImage(host, tag)), digest, identity };
  }
  throw wrongPlatform(reference, arch, `it is for ${found ?? "another architecture"}`);
}

/** In containerd's store an id stands for every platform, and builders pick the host's. A commit has only one. */
async function isolatePlatform(
  host: Host,
  { reference, arch, tag }: Pull,
  signal: AbortSignal,
): ReturnType<typeof inspectImage> {
  const spec = { image: reference, arch, command: ["/bin/sh"], online: false };
  const isolated = await withContainer(host, spec, signal, (container) => container.commit(tag)).catch(
    tolerate(404),
  );
  return isolated && inspectImage(host, isolated.id);
}

/** Resolves with the digest that the registry served, if the engine tells it. */
async function download(
  host: Host,
  { reference, arch, silenceMs }: Pull,
  reporter: Reporter,
): Promise<string | undefined> {
  const auth = await registryAuth(registryOf(reference), host.env, reporter.signal);
  const { repo, tag } = splitTag(reference);
  const _query = { fromImage: repo, tag, platform: arch.platform };
  const start = (abortSignal: AbortSignal): Promise<NodeJS.ReadableStream> =>
    host.client.docker.createImage(auth ?? {}, { _query, _body: {}, abortSignal });
  const fail = (reason: string): DebfarmError => pullFailure(host, reference, arch, reason);
  return followTransfer(host, { verb: "pull", reference, start, fail, silenceMs }, reporter);
}

function pullFailure({ facts }: Host, reference: string, arch: Architecture, reason: string): DebfarmError {
  if (isDiskFull(reason)) return diskFull(facts.endpoint, `pull ${reference}`);
  if (/no matching manifest|does not (match|provide) the specified platform|no image found in/.test(reason)) {
    return wrongPlatform(reference, arch, reason);
  }
  const message = `cannot pull ${reference}: ${reason}`;
  const fail = (kind: string, hint: string): DebfarmError =>
    new DebfarmError("build", { kind, message, hint });
  const login = `\`docker login ${registryOf(reference)}\``;
  if (/toomanyrequests|too many requests|rate limit/i.test(reason))
    return fail(
      "image-rate-limit",
      `The registry limits pulls. Wait, run ${login}, or use \`base: bootstrap\`.`,
    );
  if (isDenied(reason)) return fail("image-denied", `Check the name, or run ${login}.`);
  if (/not found|manifest unknown|name unknown|invalid reference/i.test(reason))
    return fail("image-not-found", "Check the image's name and tag.");
  const hint = "The engine itself pulls, so the registry must be in its reach, with its own proxy settings.";
  return new DebfarmError("build", { kind: "image-pull", message, hint, lines: [reason] });
}

function wrongPlatform(reference: string, arch: Architecture, reason: string): DebfarmError {
  return new DebfarmError("build", {
    kind: "image-platform",
    message: `${reference} has no image for ${arch.name} (${arch.platform}): ${reason}`,
    hint: "Name an image that has this architecture, or use `base: bootstrap`.",
  });
}

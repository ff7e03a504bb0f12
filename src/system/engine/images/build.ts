import { stripVTControlCharacters } from "node:util";
import { DebfarmError } from "../../../base/failure.js";
import type { Reporter } from "../../../base/reporter.js";
import { diskFull, EngineRefusal, isDiskFull } from "../client/errors.js";
import { errorOf, messages } from "../client/streams.js";
import { awaitCleanUp } from "../containers/lifecycle.js";
import type { Host } from "../host.js";
import type { Image, ImageBuild } from "../interface.js";
import { buildOptions, usesBuildkit } from "./build-options.js";
import { buildkitOutput } from "./buildkit.js";
import { Leftovers } from "./leftovers.js";
import { resolveParents } from "./parents.js";
import { inspectImage, isBuiltFor, removeImage, requireImage } from "./store.js";

const TAIL_CHARACTERS = 16_384;
const TAIL_LINES = 40;

export async function buildImage(host: Host, build: ImageBuild, reporter: Reporter): Promise<Image> {
  const { client } = host;
  const leftovers = new Leftovers();
  const passingTags: string[] = [];
  let tail = "";
  try {
    const { context, hasPlatform } = await resolveParents(
      host,
      build.context,
      usesBuildkit(host) ? passingTags : undefined,
    );
    const options = buildOptions(host, build, hasPlatform);
    await client.upload("build an image", reporter.signal, context, async (abortSignal) => {
      const stream = await client.docker.buildImage(context, { ...options, abortSignal });
      for await (const message of messages(stream)) {
        const error = errorOf(message);
        if (error) throw buildFailure(host, error, tail);
        const output = message.stream ?? buildkitOutput(message);
        if (!output) continue;
        leftovers.readOutput(output);
        tail = (tail + output).slice(-TAIL_CHARACTERS);
        reporter.log(output);
      }
    });
  } catch (error) {
    await awaitCleanUp(host, reporter.signal, leftovers.remove(host));
    // A Dockerfile that does not parse is refused before any step.
    throw error instanceof EngineRefusal ? buildFailure(host, error.reason, tail) : error;
  } finally {
    build.context.destroy();
    await awaitCleanUp(host, reporter.signal, Promise.all(passingTags.map((tag) => removeImage(host, tag))));
  }
  await checkArchitecture(host, build);
  return requireImage(host, build.tag);
}

async function checkArchitecture(host: Host, { tag, arch }: ImageBuild): Promise<void> {
  const info = await inspectImage(host, tag);
  if (!info || isBuiltFor(info, arch)) return;
  await removeImage(host, tag);
  throw new DebfarmError("build", {
    kind: "image-platform",
    message: `the Dockerfile gave an image for ${info.Architecture}, where ${arch.name} (${arch.platform}) is needed`,
    hint: "Its FROM line must name an image of the target's architecture.",
  });
}

function buildFailure({ facts }: Host, reason: string, tail: string): DebfarmError {
  const lines = stripVTControlCharacters(tail)
    .split(/[\r\n]+/)
    .filter(Boolean)
    .slice(-TAIL_LINES);
  if ([reason, ...lines].some(isDiskFull)) return diskFull(facts.endpoint, "build an image");
  return new DebfarmError("build", {
    kind: "image-build",
    message: `an image failed to build: ${reason}`,
    lines,
  });
}

import { inTurn } from "../../base/abort.js";
import { DebfarmError } from "../../base/failure.js";
import { type Compiled, compile } from "../../core/build/compile.js";
import type { Job } from "../../core/build/job.js";
import type { Attempt } from "../../core/build/pipeline.js";
import type { Resolved } from "../../core/build/resolve.js";
import { lastDuration } from "../../system/cache/history.js";
import { registryAuth, registryOf } from "../../system/engine/images/credentials.js";
import { containersOf } from "./container.js";
import { pushImage } from "./images.js";
import { choosePlacement, shareOfCores } from "./placement.js";
import { uploadImageFor } from "./results.js";
import type { Swarm } from "./swarm.js";

/** Pushes a build's images, waits until the Swarm has room, and compiles there. */
export async function buildOnSwarm(
  swarm: Swarm,
  { services, job, tracker, folder, makeRoom }: Attempt,
  resolved: Resolved,
  inputs: { image: string; sourceTar: string },
): Promise<Compiled> {
  refuseStagedSecrets(job);
  const { signal } = tracker;
  const { manager, registry } = await swarm.link();
  const failedNodes = swarm.failedNodes(job.id);
  const { nodes, placement } = choosePlacement(await swarm.nodes(), {
    ...resolved,
    target: job.target.id,
    engineArch: (await services.machine.facts()).arch,
    memoryBytes: job.target.settings.limits.memoryBytes,
    avoid: failedNodes,
  });
  const line = swarm.lineFor(nodes);
  line.builds++;
  try {
    const reporter = tracker.reporter("deps");
    const known = { services, job, tracker, folder, manager, registry, nodeArch: nodes[0]?.arch ?? "" };
    // One after the other: they share their lowest layers, which would be compressed twice.
    const buildImage = await pushImage(services, registry, inputs.image, reporter);
    const uploadImage = await uploadImageFor(known, reporter);
    // A build that never ran counts as the longest.
    const priority = (await lastDuration(services.cache, job.name)) ?? Number.MAX_SAFE_INTEGER;

    tracker.enter("build", { strategy: resolved.strategy, waiting: true });
    return await inTurn(line.queue, { signal, priority }, async () => {
      makeRoom?.();
      const pullAuth = await registryAuth(registryOf(registry.address.name), process.env, signal);
      const elsewhere = containersOf(swarm, {
        ...known,
        placement,
        failedNodes,
        pullAuth,
        buildImage,
        uploadImage,
      });
      const cores = shareOfCores(nodes, Math.min(line.builds, line.queue.concurrency));
      return compile(services, resolved, { ...inputs, cores, folder, elsewhere }, tracker);
    });
  } finally {
    line.builds--;
  }
}

function refuseStagedSecrets({ source, name }: Job): void {
  if (source.secrets.length === 0) return;
  throw new DebfarmError("input", {
    kind: "secret-in-source",
    message: `the staged files of ${name.package} hold credentials, which --swarm would leave in the registry and on the nodes`,
    hint: "Name a variable in the file that has them, as .npmrc allows, or do not stage that file. Or leave out --swarm.",
  });
}

import { setTimeout as sleep } from "node:timers/promises";
import { inTurn } from "../../base/abort.js";
import { DebfarmError } from "../../base/failure.js";
import type { BuildContainer, ContainerRequest, Executor } from "../../core/build/executor.js";
import type { Job } from "../../core/build/job.js";
import { lastDuration } from "../../system/cache/history.js";
import { registryAuth, registryOf } from "../../system/engine/images/credentials.js";
import { JobContainer } from "./container.js";
import { pushImage } from "./images.js";
import { choosePlacement, shareOfCores } from "./placement.js";
import { uploadImageFor } from "./results.js";
import { Swarm, type SwarmOptions } from "./swarm.js";

/** A node keeps the build's volume if the upload's container is still there, and Swarm does not tell when that goes. */
const UPLOAD_HEAD_START_MS = 2000;

/** Runs each build as a job on one of the Swarm's nodes. Its images are made on the engine here. */
export function openSwarm(options: SwarmOptions): Executor & { close(): Promise<void> } {
  const swarm = new Swarm(options);
  return {
    close: () => swarm.close(),
    hasMachinesFor: (arch) => swarm.hasNodesFor(arch),
    confirm: () => swarm.nodes(),
    withContainer: (request, use) => onSwarm(swarm, request, use),
  };
}

/** Pushes a build's images, waits until the Swarm has room, and lends a job in the place of a container. */
async function onSwarm<T>(
  swarm: Swarm,
  request: ContainerRequest,
  use: (container: BuildContainer) => Promise<T>,
): Promise<T> {
  const { resolved, images, progress, folder, slot } = request;
  const { job, strategy } = resolved;
  refuseStagedSecrets(job);
  const { signal } = progress;
  const { manager, registry } = await swarm.connection();
  const failedNodes = swarm.failedNodes(job.id);
  const { nodes, placement } = choosePlacement(await swarm.nodes(), {
    ...resolved,
    target: job.target.id,
    engineArch: (await images.engine.facts()).arch,
    memoryBytes: job.target.settings.limits.memoryBytes,
    avoid: failedNodes,
  });
  const waiting = swarm.queueFor(nodes);
  waiting.builds++;
  try {
    const reporter = progress.reporter("deps");
    const known = { images, job, progress, folder, manager, registry, nodeArch: nodes[0]?.arch ?? "" };
    // One after the other: they share their lowest layers, which would be compressed twice.
    const buildImage = await pushImage(images, registry, request.image, reporter);
    const uploadImage = await uploadImageFor(known, reporter);
    // A build that never ran counts as the longest.
    const priority = (await lastDuration(images.workspace.cache, job.name)) ?? Number.MAX_SAFE_INTEGER;

    progress.enter("build", { strategy, waiting: true });
    return await inTurn(waiting.queue, { signal, priority }, async () => {
      slot.makeRoom?.();
      const pullAuth = await registryAuth(registryOf(registry.address.name), process.env, signal);
      const attempt = { ...known, placement, failedNodes, pullAuth, buildImage, uploadImage };
      const spec = request.spec(shareOfCores(nodes, Math.min(waiting.builds, waiting.queue.concurrency)));
      const container = new JobContainer(attempt, spec, request.signal);
      try {
        return await use(container);
      } finally {
        if (container.hasUploaded)
          swarm.beforeClosing(sleep(UPLOAD_HEAD_START_MS).then(() => container.remove()));
        else await container.remove();
      }
    });
  } finally {
    waiting.builds--;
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

import { TransientFailure } from "../../core/build/attempts.js";
import type { Job } from "../../core/build/job.js";
import type { BuildProgress } from "../../core/build/progress.js";
import type { ImageStore } from "../../inputs/images/store.js";
import type { RegistryAuth } from "../../system/engine/images/credentials.js";
import type { PushedImage } from "./images.js";
import type { Placement, SwarmNode } from "./manager/interface.js";
import type { SwarmConnection } from "./swarm.js";

/** All that one attempt at a build needs for its way to a node and back. */
export interface SwarmAttempt extends SwarmConnection {
  images: ImageStore;
  job: Job;
  progress: BuildProgress;
  /** Lasts as long as the build. */
  folder: string;
  placement: Placement;
  nodeArch: string;
  pullAuth?: RegistryAuth;
  buildImage: PushedImage;
  /** In the registry, by digest. */
  uploadImage: string;
  /** The ids of the nodes that have let this build down. */
  failedNodes: string[];
}

const HINTS: [RegExp, string][] = [
  [
    /no such image/i,
    "The node could not pull the image. `docker pull` from the registry must work there: check its way there, and that the node trusts its certificate or lists it in insecure-registries.",
  ],
  [
    /non-zero exit \(12[67]\)|exec format/,
    "If the target is emulated, every node needs QEMU: run `debfarm doctor --fix` on each.",
  ],
];

/** Says nothing about the package, so the build is tried again, on another node if there is one. */
export function nodeFailure(
  { job, failedNodes }: SwarmAttempt,
  { node, problem }: { node?: SwarmNode; problem: string },
  hint = HINTS.find(([pattern]) => pattern.test(problem))?.[1],
): TransientFailure {
  if (node && !failedNodes.includes(node.id)) failedNodes.push(node.id);
  return new TransientFailure("machine", {
    kind: "node-failed",
    message: `the Swarm could not finish ${job.id}: ${problem}`,
    hint:
      hint ?? "`docker node ls` shows the nodes' states. `retries` says how often a build is tried again.",
  });
}

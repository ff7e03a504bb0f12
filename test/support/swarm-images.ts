import { plainImage } from "../../src/core/build/plain-image.js";
import { listJobs } from "../../src/core/plan/jobs.js";
import { UPLOAD_PACKAGES } from "../../src/features/swarm/results.js";
import { loadMatrix } from "../../src/inputs/matrix/load.js";
import { exec } from "./process.js";
import type { Project } from "./project.js";
import { withRunPipeline } from "./sessions.js";
import type { SwarmNode } from "./swarm.js";

/** A node has no way to the archive, so the shared engine makes the images that a project needs for it. */
export async function giveImages(node: SwarmNode, project: Project): Promise<void> {
  const matrix = await loadMatrix({ file: project.path("matrix.yaml") });
  const reporter = { signal: new AbortController().signal, log: () => {}, progress: () => {} };
  const tags = new Set<string>();
  await withRunPipeline(matrix, {}, async (pipeline, session) => {
    for (const job of await listJobs(session, matrix, {})) {
      const images = pipeline.imagesFor(job.target, session.policy);
      const { environment } = await pipeline.resolve(job, session.policy, () => reporter);
      const { stack } = await plainImage(
        images,
        job,
        { packages: UPLOAD_PACKAGES, arch: "engine" },
        reporter,
      );
      for (const layer of [environment.image, stack.layer]) {
        await images.ensure(layer, () => reporter);
        tags.add(layer.tag);
      }
    }
  });
  await exec("bash", [
    "-o",
    "pipefail",
    "-c",
    'docker save "$@" | docker --host "$0" load',
    node.host,
    ...tags,
  ]);
}

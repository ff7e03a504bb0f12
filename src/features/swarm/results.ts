// The way back from a node. The build has no network and no credentials, so a second job does the upload.
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import type { Reporter } from "../../base/reporter.js";
import { scriptText } from "../../base/scripts.js";
import { packTar } from "../../base/tar.js";
import { plainImage } from "../../core/build/plain-image.js";
import type { Blob } from "../../system/registry/client.js";
import { nodeFailure, type SwarmAttempt } from "./attempt.js";
import { pushImage, withLayers } from "./images.js";
import { layersOf } from "./layers.js";
import type { JobEnd, JobSpec, SwarmNode } from "./manager/interface.js";

export const UPLOAD_PACKAGES = ["curl", "ca-certificates"];
const SCRIPT_FOLDER = "/debfarm";
/** From dockerfiles/swarm/upload.sh. */
const TOO_LARGE = 92;
const RECEIPT = /^debfarm-results sha256:([0-9a-f]{64}) (\d+)$/m;
/** A registry's token may run out while a node pulls the image for the first time. */
const TRIES = 2;

/** The release's base and curl. Nothing that the package or its dependencies could have changed gets credentials. */
export async function uploadImageFor(
  { images, registry, job, nodeArch }: Pick<SwarmAttempt, "images" | "registry" | "job" | "nodeArch">,
  reporter: Reporter,
): Promise<string> {
  const arch = nodeArch === (await images.engine.facts()).arch ? "engine" : "target";
  const { stack } = await plainImage(images, job, { packages: UPLOAD_PACKAGES, arch }, reporter);
  const { id } = await images.ensure(stack.layer, () => reporter);
  return images.engine.work.once(`upload image ${id} ${nodeArch}`, reporter, async (shared) => {
    const below = await pushImage(images, registry, id, shared);
    const tar = await packTar([{ name: "upload.sh", content: scriptText("swarm/upload.sh") }]);
    const layers = await layersOf(tar, { folder: SCRIPT_FOLDER, owner: 0 }, images.workspace.scratch);
    return withLayers(registry, below, { layers, nodeArch }, shared.signal);
  });
}

/** Brings what a build left in a volume of its node here. Returns the path of a tar of it. */
export async function fetchResults(
  attempt: SwarmAttempt,
  from: { node: SwarmNode; volume: string },
  signal: AbortSignal,
): Promise<string> {
  const blob = await uploadResults(attempt, from, signal);
  const file = join(attempt.folder, "results.tar");
  const { progress } = attempt.progress.reporter("collect");
  await attempt.registry.getBlob(blob, file, signal, (done) =>
    progress({ label: "downloading the results", done, total: blob.size, unit: "bytes" }),
  );
  return file;
}

async function uploadResults(
  attempt: SwarmAttempt,
  { node, volume }: { node: SwarmNode; volume: string },
  signal: AbortSignal,
): Promise<Blob> {
  const { outputBytes } = attempt.job.target.settings.limits;
  for (let tries = 1; ; tries++) {
    const spec: JobSpec = {
      title: `upload ${attempt.job.id}`,
      image: attempt.uploadImage,
      pullAuth: attempt.pullAuth,
      command: ["/bin/sh", `${SCRIPT_FOLDER}/upload.sh`, String(outputBytes)],
      // It reaches the registry just as the node's engine does.
      network: "host",
      placement: { only: node.id },
      volumes: { "/results/out": volume },
      // The files are the build user's, with any mode.
      capabilities: ["CAP_DAC_OVERRIDE"],
      secret: await uploadPermit(attempt, signal),
      logBytes: 0,
    };
    let said = "";
    const output = (line: Buffer): void => {
      said = (said + line.toString()).slice(-2000);
    };
    const end: JobEnd = await attempt.manager.withJob(spec, signal, (job) => job.follow({ output }));
    if ("problem" in end) throw nodeFailure(attempt, { ...end, node });
    if (end.code === TOO_LARGE) throw tooLarge(outputBytes);
    const [, sha256, size] = RECEIPT.exec(said) ?? [];
    if (end.code === 0 && sha256) return { sha256, size: Number(size) };
    if (tries < TRIES) continue;
    const problem = `the node ${node.name} could not upload the results: ${said.trim().split("\n").at(-1)}`;
    const hint = `Each node must reach ${attempt.registry.address.origin} without a proxy. For a private certificate authority, name its file in NODE_EXTRA_CA_CERTS.`;
    throw nodeFailure(attempt, { node, problem }, hint);
  }
}

/** In the form that upload.sh reads. */
async function uploadPermit({ registry }: SwarmAttempt, signal: AbortSignal): Promise<string> {
  const { url, authorization } = await registry.startUpload(signal);
  const { NODE_EXTRA_CA_CERTS: file } = process.env;
  // Node has warned of a file that it cannot read. The file may hold a key too, which must stay here.
  const text = file ? await readFile(file, "utf8").catch(() => "") : "";
  const authorities = text.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];
  const header = authorization ? `Authorization: ${authorization}` : "";
  return [`${url}${url.includes("?") ? "&" : "?"}digest=`, header, ...authorities, ""].join("\n");
}

function tooLarge(limitBytes: number): DebfarmError {
  return new DebfarmError("build", {
    kind: "output-limit",
    message: `the build left more than ${limitBytes} bytes of files`,
    hint: "If they are meant to be that large, raise `limits.output` in the matrix.",
  });
}

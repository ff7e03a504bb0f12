// A job's image: one that an engine made and pushed, with layers added to it in the registry.
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import * as z from "zod/mini";
import type { Reporter } from "../../base/reporter.js";
import type { ImageStore } from "../../inputs/images/store.js";
import { architecture } from "../../model/distros/architectures.js";
import { withScratch } from "../../system/cache/cache.js";
import { withLock } from "../../system/cache/mutex.js";
import { OCI_MANIFEST, type RegistryClient } from "../../system/registry/client.js";
import { damaged } from "../../system/registry/faults.js";
import type { LayerFile } from "./layers.js";

const OCI_LAYER = "application/vnd.oci.image.layer.v1.tar+gzip";
const DOCKER_LAYER = "application/vnd.docker.image.rootfs.diff.tar.gzip";

const descriptor = z.looseObject({
  digest: z.string().check(z.regex(/^sha256:[0-9a-f]{64}$/)),
  size: z.int(),
});
const index = z.object({ manifests: z.array(descriptor) });
const manifest = z.looseObject({
  mediaType: z._default(z.string(), OCI_MANIFEST),
  config: descriptor,
  layers: z.array(descriptor),
});
const config = z.looseObject({
  rootfs: z.looseObject({ diff_ids: z.array(z.string()) }),
  history: z.nullish(z.array(z.unknown())),
});

export interface PushedImage {
  manifest: z.infer<typeof manifest>;
  config: z.infer<typeof config>;
}

/** Once a run for each image. The registry is sent only the layers that it lacks. */
export function pushImage(
  images: ImageStore,
  registry: RegistryClient,
  id: string,
  reporter: Reporter,
): Promise<PushedImage> {
  const reference = `${registry.address.name}:swarm-${id.replace("sha256:", "").slice(0, 24)}`;
  return images.engine.work.once(`push ${reference}`, reporter, (shared) =>
    withLock(images.workspace.cache, reference, shared.signal, async () => {
      shared.log(`debfarm: pushing ${reference}\n`);
      const pushed = await (await images.engine.connect()).push(id, reference, shared);
      return readImage(images, registry, pushed.slice(pushed.indexOf("@") + 1), shared.signal);
    }),
  );
}

async function readImage(
  images: ImageStore,
  registry: RegistryClient,
  digest: string,
  signal: AbortSignal,
): Promise<PushedImage> {
  const refuse = (): Error => damaged(registry.address, `the manifest ${digest}`, "is not that of an image");
  const content = (await registry.getManifest(digest, signal))?.content;
  // containerd's image store pushes an index, with the image first and its attestations after it.
  const [first] = index.safeParse(content).data?.manifests ?? [];
  if (first) return readImage(images, registry, first.digest, signal);
  const found = manifest.safeParse(content).data;
  if (!found) throw refuse();
  return withScratch(images.workspace.cache, async (folder) => {
    const file = join(folder, "config.json");
    const { digest: configDigest, size } = found.config;
    await registry.getBlob({ sha256: configDigest.slice("sha256:".length), size }, file, signal);
    const settings = config.safeParse(JSON.parse(await readFile(file, "utf8"))).data;
    if (!settings) throw refuse();
    return { manifest: found, config: settings };
  });
}

/** Returns the new image's name, with its digest. It claims the node's architecture, or the node might not pull it. */
export async function withLayers(
  registry: RegistryClient,
  below: PushedImage,
  { layers, nodeArch }: { layers: LayerFile[]; nodeArch: string },
  signal: AbortSignal,
): Promise<string> {
  const [, platform, variant] = architecture(nodeArch).platform.split("/");
  const { rootfs, history } = below.config;
  const settings = {
    ...below.config,
    architecture: platform,
    variant,
    rootfs: { ...rootfs, diff_ids: [...rootfs.diff_ids, ...layers.map(({ diffId }) => `sha256:${diffId}`)] },
    history: history?.concat(layers.map(() => ({ created_by: "debfarm" }))),
  };
  const [saved] = await Promise.all([
    registry.putBytes(Buffer.from(JSON.stringify(settings)), signal),
    ...layers.map((layer) => registry.putBlob(layer, signal)),
  ]);
  const mediaType = below.manifest.mediaType === OCI_MANIFEST ? OCI_LAYER : DOCKER_LAYER;
  const added = layers.map(({ sha256, size }) => ({ mediaType, digest: `sha256:${sha256}`, size }));
  const whole = {
    ...below.manifest,
    config: {
      mediaType: below.manifest.config.mediaType,
      digest: `sha256:${saved.sha256}`,
      size: saved.size,
    },
    layers: [...below.manifest.layers, ...added],
  };
  return `${registry.address.name}@${await registry.putManifest(undefined, whole, signal)}`;
}

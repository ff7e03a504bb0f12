import { Readable } from "node:stream";
import { sha256 } from "../../../base/hash.js";
import { tarOf } from "../../../base/tar.js";
import type { Architecture } from "../../../model/distros/release.js";
import type { Host } from "../host.js";
import { loadImage } from "../images/archive.js";
import { findImage } from "../images/store.js";
import { OUR_LABELS } from "../labels.js";
import { exitProgram } from "./program.js";

export const PROBE_PATH = "/probe";

/** The tag of an image that holds the probe program and nothing else. */
export async function probeImage(host: Host, arch: Architecture, signal: AbortSignal): Promise<string> {
  const program = exitProgram(arch);
  const tag = `debfarm/probe:${arch.name}-${sha256(program).slice(0, 8)}`;
  if (await findImage(host, tag)) return tag;

  // Loaded, not imported: Docker 20.10 labels every import with its own architecture.
  const layer = await tarOf({ [PROBE_PATH.slice(1)]: program });
  const [os, architecture, variant] = arch.platform.split("/");
  const rootfs = { type: "layers", diff_ids: [`sha256:${sha256(layer)}`] };
  const created = "2000-01-01T00:00:00Z";
  const config = { os, architecture, variant, created, config: { Labels: OUR_LABELS }, rootfs };
  const archive = Readable.from([
    await tarOf({
      "layer.tar": layer,
      "config.json": JSON.stringify(config),
      "manifest.json": JSON.stringify([{ Config: "config.json", RepoTags: [tag], Layers: ["layer.tar"] }]),
    }),
  ]);
  await loadImage(host, archive, signal);
  return tag;
}

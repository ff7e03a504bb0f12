import { Readable } from "node:stream";
import { sha256 } from "../../../base/hash.js";
import { tarOf } from "../../../base/tar.js";
import type { Architecture } from "../../../model/distros/release.js";
import { EngineRefusal } from "../client/errors.js";
import { withContainer } from "../containers/lifecycle.js";
import type { Host } from "../host.js";
import { loadImage } from "../images/archive.js";
import { findImage } from "../images/store.js";
import type { Execution } from "../interface.js";
import { OUR_LABELS } from "../labels.js";
import { exitProgram } from "./program.js";

/** What a processor may run besides its own architecture. Anything else that runs is emulated, as by Rosetta. */
const RELATIVES: Record<string, string[]> = {
  amd64: ["i386"],
  arm64: ["armhf", "armel"],
  armhf: ["armel"],
  mips64el: ["mipsel"],
  ppc64: ["powerpc"],
};

/** "No such file" means an emulator that was registered without the F flag, and so is sought in the container. */
const CANNOT_EXECUTE = /exec format error|\/probe.*no such file or directory/i;
const PROBE_PATH = "/probe";

/** Runs a container even for the engine's own architecture, as an engine may answer and yet start none. */
export async function probe(host: Host, arch: Architecture, signal: AbortSignal): Promise<Execution> {
  const image = await probeImage(host, arch, signal);
  // With QEMU_STRACE, QEMU prints each system call, which shows that the program was emulated.
  const spec = { image, arch, command: [PROBE_PATH], env: { QEMU_STRACE: "1" }, online: false };
  let output = "";
  try {
    const { code } = await withContainer(host, spec, signal, (container) =>
      container.run((chunk) => {
        output += chunk.toString();
      }),
    );
    if (code !== 0) return "impossible";
  } catch (error) {
    if (error instanceof EngineRefusal && CANNOT_EXECUTE.test(error.reason)) return "impossible";
    throw error;
  }
  if (arch.name === host.facts.arch) return "native";
  return !output.includes("exit(") && RELATIVES[host.facts.arch]?.includes(arch.name) ? "native" : "emulated";
}

/** The tag of an image that holds the probe program and nothing else. */
async function probeImage(host: Host, arch: Architecture, signal: AbortSignal): Promise<string> {
  const program = exitProgram(arch);
  const tag = `debfarm/probe:${arch.name}-${sha256(program).slice(0, 8)}`;
  if (await findImage(host, tag)) return tag;

  // The image is loaded rather than imported, as Docker 20.10 gives every import its own architecture.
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

import type { Architecture } from "../../../model/distros/release.js";
import { EngineRefusal } from "../api/errors.js";
import { withContainer } from "../containers/with-container.js";
import type { Host } from "../host.js";
import type { Execution } from "../interface.js";
import { PROBE_PATH, probeImage } from "./image.js";

/** What a processor may run besides its own architecture. Anything else that runs is emulated, as by Rosetta. */
const RELATIVES: Record<string, string[]> = {
  amd64: ["i386"],
  arm64: ["armhf", "armel"],
  armhf: ["armel"],
  mips64el: ["mipsel"],
  ppc64: ["powerpc"],
};

/** A missing file is the emulator itself, registered without the F flag and so looked for in the container. */
const CANNOT_EXECUTE = /exec format error|\/probe.*no such file or directory/i;

/** Runs a container even for the engine's own architecture, as an engine may answer and yet start none. */
export async function probe(host: Host, arch: Architecture, signal: AbortSignal): Promise<Execution> {
  const image = await probeImage(host, arch, signal);
  // QEMU then prints each system call, which gives it away.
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

// Debian's tools for a machine that lacks them, where the target's own image cannot lend them.

import type { Reporters } from "../../base/reporter.js";
import { architecture } from "../../model/distros/architectures.js";
import { type AptRunner, hostHasApt } from "../apt/runner.js";
import type { Layer } from "./layer.js";
import { pulledLayer } from "./pull.js";
import type { ImageStore } from "./store.js";

const USUAL_IMAGE = "docker.io/library/debian:trixie-slim";

/** This machine's apt, or else that of a current Debian on the engine. */
export async function currentApt(images: ImageStore, reporter: Reporters): Promise<AptRunner> {
  if (hostHasApt()) return images.apt();
  const rootArch = architecture((await images.engine.facts()).arch);
  const target = { release: { distro: "debian", codename: "tools" } };
  const layer = (): Promise<Layer> =>
    pulledLayer(images, { target, rootArch, reporter }, process.env.DEBFARM_TOOLS_IMAGE || USUAL_IMAGE);
  return images.apt({ arch: rootArch, layer });
}

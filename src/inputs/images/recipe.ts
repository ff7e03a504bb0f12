import type { Architecture } from "../../model/distros/release.js";
import type { BuildResult, Phase, Reporter, Strategy } from "../../model/events.js";
import type { Target } from "../../model/matrix.js";
import type { Packaging } from "../../model/source.js";
import type { Key } from "../apt/key.js";
import type { Installed, Package } from "../apt/package.js";
import type { Solution } from "../apt/solution.js";
import type { Universe } from "../apt/solve.js";
import type { Layer } from "./layer.js";

/** Which of a source's binary packages a build makes. */
export type Scope = "any" | "all" | "both";

/** What a build's image is made for. */
export interface Recipe {
  target: Target;
  strategy: Strategy;
  /** The architecture of the image: the target's, or for a cross build the engine's. */
  rootArch: Architecture;
  /** Set when the image is emulated and the release also has programs that the engine runs natively. */
  nativeArch?: Architecture;
  packaging: Packaging;
  scope: Scope;
  profiles: string[];
  /** Paths of .debs from this run. apt may choose them, and they win over the archive's. */
  builtDebs: string[];
  ccache: boolean;
  /** False for a plan, which may not pull or build the images that have to be looked into. */
  mayMakeImages: boolean;
  reporter(phase: Phase): Reporter;
}

/** An image, which need not exist yet, and what is in it. */
export interface Stack {
  layer: Layer;
  installed: Installed;
  /** The distro's own archives. */
  universe: Universe;
  distroKey: Key;
  /** The engine's own builds of installed packages, unpacked under /.native. */
  native: Package[];
  base: NonNullable<BuildResult["base"]>;
  /** The ids of the images in it that were not made from .debs alone. */
  opaqueImages: string[];
  /** Its top is such an image, so it may lack updates. */
  needsUpgrade: boolean;
  /** What the last image of packages put on the one below. */
  added?: { solutions: Solution[]; native: Package[] };
}

/** Thrown instead of pulling or building when `mayMakeImages` is false. */
export class ImageNotMade extends Error {}

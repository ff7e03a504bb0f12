import type { BuildResult } from "../../model/report.js";
import type { Key } from "../apt/key.js";
import { type Installed, NOTHING_INSTALLED, type Package } from "../apt/package.js";
import type { Solution } from "../apt/solution.js";
import type { AptIndexes } from "../apt/solve.js";
import type { Layer } from "./layer.js";

/** An image, which need not exist yet, and what is in it. */
export interface Stack {
  layer: Layer;
  installed: Installed;
  /** The distro's own archives, and the apt that reads them. */
  indexes: AptIndexes;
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

/** What lies below a base image. */
export function emptyStack(indexes: AptIndexes, distroKey: Key): Omit<Stack, "layer"> {
  const nothing = { installed: NOTHING_INSTALLED, native: [], opaqueImages: [], needsUpgrade: false };
  return { ...nothing, indexes, distroKey, base: { method: "bootstrap" } };
}

import manifest from "../../../package.json" with { type: "json" };
import type { CheckedFile } from "../../base/hash.js";
import type { Resolved } from "../../core/build/resolved.js";
import type { Checkout, ResultDetails } from "../../model/result.js";
import type { Material } from "./materials.js";

export const DEBFARM_VERSION: string = manifest.version;

/** One .changes, and all that is known of how it came about. */
export interface Upload {
  resolved: Resolved;
  details: ResultDetails;
  /** What it lists, and itself. */
  files: CheckedFile[];
  materials: Material[];
  /** As they are now, which for a reused result may not be as they were when it was built. */
  checkouts: Checkout[];
}

/** Signing rewrites these, and a statement's subjects have to stay as they are. */
export const SIGNABLE: RegExp = /\.(changes|dsc|buildinfo)$/;

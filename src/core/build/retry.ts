import { DebfarmError } from "../../base/failure.js";
import { isEmulatorCrash, isNetworkFault } from "../diagnose/transient.js";
import { TransientFailure } from "./compile.js";

/** The mirror has moved on since its index was read. */
const STALE_INDEX = ["download-missing", "checksum-mismatch"];

/** Whether a failure deserves another attempt, and whether with new indexes. A failing build never does. */
export function retryFor(error: unknown): { cause: string; refresh: boolean } | undefined {
  if (!(error instanceof DebfarmError)) return undefined;
  const { kind, message, lines = [] } = error.failures[0];
  const isTransient =
    error instanceof TransientFailure ||
    kind === "network" ||
    kind === "damaged-download" ||
    (kind === "image-build" && (isEmulatorCrash(lines) || isNetworkFault(lines)));
  const refresh = STALE_INDEX.includes(kind);
  return isTransient || refresh ? { cause: message, refresh } : undefined;
}

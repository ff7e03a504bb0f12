import type { Execution } from "../features/provenance/execution.js";
import type { BuildResult } from "./events.js";

/** Everything that can change a build's output. It keeps its inputs, so that a change can be named. */
export interface Fingerprint {
  /** `<kind> <sha256>` by staged path. */
  files: Record<string, string>;
  /** Stands for `files` in the key, so that a large tree is hashed once for all targets. */
  filesDigest: string;
  /** A value, or the digest of a secret or long one, by a name that users know: `env.CFLAGS`, `strategy`. */
  settings: Record<string, string>;
  /** `<version>` or `<version> <sha256 of the .deb>` by package, native helpers (`sed:amd64`) included. */
  packages: Record<string, string>;
}

/** A file on this machine whose checksum is known. */
export interface CheckedFile {
  /** Its name in the output folder; never a path. */
  name: string;
  /** Where it is now. */
  file: string;
  size: number;
  sha256: string;
}

/** What is told about a result again when it is reused. */
export type ResultDetails = Pick<
  BuildResult,
  "strategy" | "notes" | "base" | "acceleration" | "fetched" | "sharedCache"
> & { execution?: Execution };

export interface StoredResult {
  /** The .changes and what it lists. */
  artifacts: CheckedFile[];
  log: CheckedFile;
  details: ResultDetails;
}

/** Names a build across runs. */
export interface BuildName {
  /** The matrix's root folder. */
  project: string;
  package: string;
  target: string;
}

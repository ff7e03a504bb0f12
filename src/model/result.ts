import type { CheckedFile } from "../base/hash.js";
import type { BuildResult } from "./report.js";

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

/** What is told about a result again when it is reused. */
export type ResultDetails = Pick<
  BuildResult,
  "strategy" | "notes" | "base" | "acceleration" | "fetched" | "sharedCache" | "incremental"
> & { execution?: BuildRun };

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

export interface Checkout {
  /** What the repository is to the build. One that has several of these is listed once, as the first. */
  role: "source" | "packaging" | "matrix";
  /** The folder in the repository; absent for its top. */
  path?: string;
  /** The address of its remote `origin`. */
  repository?: string;
  /** Absent before the first commit. */
  commit?: string;
  /** A tracked file, anywhere in the repository, is not as that commit has it. */
  dirty: boolean;
}

/** What holds only for the one time that a build ran. It is stored with the result. */
export interface BuildRun {
  id: string;
  startedOn: string;
  finishedOn: string;
  debfarm: string;
  checkouts: Checkout[];
}

/** The details that go into the report. */
export function reportedDetails({
  execution: _execution,
  ...details
}: ResultDetails): Omit<ResultDetails, "execution"> {
  return details;
}

import type { StatusOptions } from "../../system/output/status.js";
import type { ProgramResult } from "./run-program.js";

export interface RepositoryOptions {
  /** The folder of an apt repository to write or update. */
  repo?: string;
  /** Where users will find that folder. It is remembered. */
  url?: string;
  /** Its Origin and Label. It is remembered; the default is the first source package's name. */
  origin?: string;
  /** Allows a key other than the one that signed it so far. */
  replaceKey?: boolean;
}

export interface PublishOptions extends StatusOptions, RepositoryOptions {
  /** As gpg names a key. The default is gpg's. */
  key?: string;
  /** A host of dput's configuration. */
  dput?: string;
  /** Upload only source packages. */
  sourceOnly?: boolean;
  /** Write, sign and upload nothing. */
  dryRun?: boolean;
  /** Hears each step once it is done, or in a dry run in its place. */
  onStep?(step: PublishStep): void;
}

/** Paths are relative to the output folder. */
export type PublishStep =
  | { type: "warning"; message: string }
  | { type: "key"; fingerprint: string; user: string }
  | { type: "signed"; path: string; already: boolean }
  | { type: "added"; suite: string; package: string; version: string; arch: string; already: boolean }
  | { type: "repository"; folder: string; changed: boolean; sources: string[] }
  | { type: "uploaded"; host: string; path: string; output: string };

/** What the steps of one `publish` share. */
export interface Publishing {
  /** The output folder. */
  folder: string;
  cache: string;
  scratch: string;
  signal: AbortSignal;
  dryRun: boolean;
  /** Reads a package's control file, for a machine that has no dpkg-deb. */
  controlInContainer(deb: string, target: string): Promise<ProgramResult>;
  tell(step: PublishStep): void;
}

// The list of fetchers, in inputs/fetch/fetchers.ts, adds a member to both interfaces for each kind of download.

/** The `fetch` setting: by its keys, what is downloaded before the build, for the build to use offline. */
// biome-ignore lint/suspicious/noEmptyInterface: see the top of this file
export interface Fetch {}

/** Its keys are the kinds of download. */
// biome-ignore lint/suspicious/noEmptyInterface: see the top of this file
export interface DownloadKinds {}

/** A download that a build was given. */
export interface FetchedFile {
  kind: keyof DownloadKinds;
  /** The project's name, or a file's path in the source tree. */
  name: string;
  version?: string;
  /** The name of the wheel or source distribution. */
  file?: string;
  /** Where it came from, without credentials, for a download that was recorded or is a toolchain. */
  url?: string;
  sha256: string;
}

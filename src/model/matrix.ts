import type { Place } from "../base/failure.js";
import type { CheckSettings } from "./checks.js";
import type { Archive, Release, Repo } from "./distros/release.js";
import type { Fetch } from "./downloads.js";

export type Foreign = "auto" | "accelerated" | "hybrid" | "qemu" | "cross";

/** A target's settings: defaults applied, paths absolute, and templates rendered except `version`. */
export interface Settings extends CheckSettings {
  /** A Docker context or an address. Absent means the usual engine. */
  engine?: string;
  foreign: Foreign;
  /** A Handlebars template. Absent means the default rule. */
  version?: string;
  base: "auto" | "bootstrap" | "pull";
  image?: string;
  /** A URL, which may hold credentials, or "none". Absent means the distro's service. */
  snapshots?: string;
  repos: Repo[];
  /** Debian relations, such as `foo` or `foo (>= 2)`. */
  install: string[];
  /** The entries of `install` that are paths of .deb files. */
  installFiles: string[];
  dockerfile?: string;
  vars: Record<string, string>;
  env: Record<string, string>;
  profiles: string[];
  options: string[];
  build: "binary" | "full" | "source";
  fetch: Fetch;
  /** The build reaches the network itself. It is false under `network: record`. */
  network: boolean;
  /** `network: record` */
  record?: boolean;
  /** By URL prefix, where it is really fetched from. The values may hold credentials. */
  mirrors?: Record<string, string>;
  /** Names and patterns. Absent means every public host. */
  hosts?: string[];
  home?: boolean;
  /** A version, or `auto`, by the toolchain's name. */
  toolchains?: Record<string, string>;
  /** Patterns for the names of build dependencies to leave out. */
  ignoreDepends?: string[];
  /** The variables of `env` that are templates, which are rendered once the source is read. */
  envTemplates?: Record<string, string>;
  ccache: boolean;
  buildCompiler?: boolean;
  timeoutSeconds: number;
  retries: number;
  limits: Limits;
}

export interface Limits {
  /** Absent means the engine's memory. */
  memoryBytes?: number;
  processes: number;
  logBytes: number;
  outputBytes: number;
  /** How long a build may print nothing. */
  silenceSeconds: number;
  /** For `network: record`. Absent means the usual limit. */
  requests?: number;
  downloadBytes?: number;
}

export interface Target {
  /** distro/codename/arch */
  id: string;
  release: Release;
  arch: string;
  /** Whether this target also builds its release's `Architecture: all` packages. */
  lead: boolean;
  settings: Settings;
  /** The distro's own archives, by architecture, for every architecture that the release has. */
  archives: Record<string, Archive[]>;
  /** Where native programs come from, if the distro is another's rebuild and has none for the engine. */
  rebuildOf?: Pick<Target, "release" | "archives">;
  place?: Place;
}

export interface SourceArchive {
  kind: "dsc" | "tarball";
  /** An absolute path, or a URL. */
  location: string;
  /** The last name in it. */
  name: string;
  /** Always set for a URL. */
  sha256?: string;
  place?: Place;
}

export interface SourceSpec {
  /** The absolute path of its folder; with `archive`, that of the matrix. */
  path: string;
  archive?: SourceArchive;
  /** Candidates, relative to `path`; they may hold `{{codename}}` and `{{distro}}`. None for a .dsc that keeps its own. */
  packaging: string[];
  /** Untracked files or folders to stage as well, relative to `path`. */
  include: string[];
  /** Absolute paths, in order. */
  patches?: string[];
  /** The absolute path of a folder whose files go into debian/. */
  overlay?: string;
  /** In its place: a template of that path, which need not exist for every release. */
  overlayTemplate?: { template: string; root: string };
  prepare?: { run: string; install: string[]; each: "release" | "target" };
  /** The build gets a repository. */
  git?: boolean;
  /** Folders at the top that are orig tarballs of their own. */
  components?: string[];
  /** Which commits `{{git.count}}` counts. */
  count?: { paths?: string[]; since?: string };
  /** Replaces the target's. */
  fetch?: Fetch;
  place?: Place;
}

export interface Matrix {
  /** Absolute. Absent when there is no matrix file. */
  file?: string;
  /** The folder that relative paths start from. It also identifies the project in the cache. */
  root: string;
  /** Absolute. */
  out: string;
  sharedCache?: SharedCacheSettings;
  /** Never empty. */
  packages: SourceSpec[];
  targets: Target[];
}

/** One repository of an OCI registry. */
export interface RegistryAddress {
  /** HOST/PATH, as an engine names it. */
  name: string;
  /** Where its API is: https://registry.example */
  origin: string;
  path: string;
}

export interface SharedCacheSettings {
  address: RegistryAddress;
  readOnly: boolean;
}

export function releaseName({ release }: Target): string {
  return `${release.distro}/${release.codename}`;
}

import type { Release } from "./release.js";

export const POCKETS = ["security", "updates", "backports"] as const;
export type Pocket = (typeof POCKETS)[number];

export interface PocketData {
  /** Default: `<codename>-<pocket>`. */
  suite?: string;
  /** Default: all of the release's. */
  architectures?: string[];
}

/** Where a release's packages are. */
export interface Hosts {
  main: string;
  /** Set where security updates are an archive of their own, which mirrors of `main` lack. */
  security?: string;
  /** Serves every pocket of these architectures. */
  ports?: { url: string; architectures: string[] };
}

export interface ReleaseData {
  codename: string;
  number: string;
  /** Other names, such as `stable`. */
  aliases?: string[];
  architectures: string[];
  /** Only those that exist. */
  pockets: Partial<Record<Pocket, PocketData>>;
  /** Default: the codename. */
  suite?: string;
  /** Nobody renews its Release files any more. */
  ended?: boolean;
  /** Default: the distro's. */
  hosts?: Hosts;
  image?: string;
}

/** All that differs between distros. */
export interface Distro {
  name: string;
  aliases?: string[];
  hosts: Hosts;
  components: string[];
  keyring: Release["keyring"];
  qemuCpu?: string;
  /** Keeps what has left the archive. It is asked for a version, or for the archive as it was at a time. */
  snapshots?: { url: string; by: "version" | "time" };
  releases: ReleaseData[];
  /** Older codenames: they cannot be built for, but changelogs still name them. */
  retired?: string[];
}

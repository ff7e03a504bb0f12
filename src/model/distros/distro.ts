import type { Archive, Release, RemoteKey, Repo } from "./release.js";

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
  /** Its apt is older than 2.0, and lacks options that debfarm uses. */
  hasOldApt?: boolean;
  /** A changelog that names it does not make it the default target, as it did not in 0.1.0. */
  isOnlyByName?: boolean;
  /** The year in which its support ends, from when it may be found on the distro's `laterHosts`. */
  endsIn?: number;
  /** Default: the distro's. */
  hosts?: Hosts;
  image?: string;
  keys?: RemoteKey[];
}

/** All that differs between distros. */
export interface Distro {
  name: string;
  aliases?: string[];
  hosts: Hosts;
  /** Where a release goes some time after its end. */
  laterHosts?: Hosts;
  /** These architectures are another distro's, in its release of the same codename. */
  basedOn?: { distro: Distro; architectures: string[] };
  /** What an installed system has beside its main archive. The suite is the codename. */
  repos?: (Omit<Repo, "suite"> & { architectures: string[] })[];
  components: string[];
  keyring: Release["keyring"];
  qemuCpu?: string;
  /** A further index for pip, which an installed system has too. */
  wheels?: string;
  /** Keeps what has left the archive. It is asked for a version, or for the archive as it was at a time. */
  snapshots?: { url: string; by: "version" | "time" };
  releases: ReleaseData[];
  /** Older codenames: they cannot be built for, but changelogs still name them. */
  retired?: string[];
}

/** What the user chose in place of the distro's own hosts and components. */
interface ArchiveChoice {
  main?: string;
  ports?: string;
  security?: string;
  components?: string[];
  pockets: Pocket[];
}

export function isOnPorts(distro: Distro, release: ReleaseData, arch: string): boolean {
  return (release.hosts ?? distro.hosts).ports?.architectures.includes(arch) ?? false;
}

/** The release's main archive, then those of the chosen pockets that exist for `arch`. */
export function archivesFor(
  distro: Distro,
  release: ReleaseData,
  arch: string,
  choice: ArchiveChoice,
): Archive[] {
  const hosts = release.hosts ?? distro.hosts;
  const ports = isOnPorts(distro, release, arch) ? (choice.ports ?? hosts.ports?.url) : undefined;
  const main = ports ?? choice.main ?? hosts.main;
  const security = choice.security ?? hosts.security ?? main;
  const common = {
    components: choice.components ?? distro.components,
    ...(release.ended && { ended: true }),
  };
  const suite = release.suite ?? release.codename;
  const mayHaveMoved = release.ended || new Date().getUTCFullYear() >= (release.endsIn ?? Infinity);
  const { main: laterMain, security: laterSecurity = laterMain } = (mayHaveMoved && distro.laterHosts) || {};
  const at = (url: string): Pick<Archive, "url" | "movesTo"> => {
    const isOwn = [distro.hosts.main, distro.hosts.ports?.url].includes(url);
    const movesTo = url === distro.hosts.security ? laterSecurity : isOwn ? laterMain : undefined;
    return { url, ...(movesTo && { movesTo }) };
  };
  const archives: Archive[] = [{ ...at(main), suite, ...common }];
  for (const name of POCKETS) {
    const pocket = release.pockets[name];
    if (!pocket || !choice.pockets.includes(name) || pocket.architectures?.includes(arch) === false) continue;
    archives.push({
      ...at(name === "security" ? security : main),
      suite: pocket.suite ?? `${suite}-${name}`,
      ...common,
    });
  }
  return archives;
}

import type { Place } from "../../base/failure.js";

export interface Architecture {
  /** Debian's name. */
  name: string;
  /** The GNU triplet that prefixes the compiler. */
  triplet: string;
  /** The folder under /usr/lib. */
  multiarch: string;
  bits: 32 | 64;
  endian: "little" | "big";
  /** e_machine in an ELF header. */
  elfMachine: number;
  /** The absolute path of the dynamic loader. */
  loader: string;
  /** As an engine writes it: linux/arm/v7. */
  platform: string;
  /** The NAME of qemu-NAME-static. */
  qemu: string;
  /** QEMU_CPU, where the default model is slow or wrong. */
  qemuCpu?: string;
}

/** One line of sources.list. */
export interface Archive {
  /** May hold credentials. */
  url: string;
  suite: string;
  components: string[];
  /** The release has ended, so its Release file is allowed to be past Valid-Until. */
  ended?: boolean;
  /** Where the distro puts this archive some time after the release has ended. */
  movesTo?: string;
}

/** A key that is downloaded, and known by its checksum, by its fingerprint or as that of a PPA. */
export interface RemoteKey {
  /** For a PPA, the fingerprint goes at its end. */
  url: string;
  /** Empty unless it is known by that. */
  sha256: string;
  fingerprint?: string;
  /** `about` is where Launchpad tells the fingerprint. */
  ppa?: { name: string; about: string };
}

export type KeySource = { file: string } | RemoteKey;

export const KEY_SERVER = "https://keyserver.ubuntu.com/pks/lookup?op=get&options=mr&search=0x";

export function namedKey(fingerprint: string, url = KEY_SERVER + fingerprint): RemoteKey {
  return { url, sha256: "", fingerprint };
}

export interface Release {
  distro: string;
  codename: string;
  /** `{{release}}` in templates: "13", "24.04". Always set, and ordered so that upgrades work. */
  number: string;
  architectures: string[];
  /** A keyring that the distro ships, at the same path on hosts and in its images; or a user's key. */
  keyring: { path: string; package: string } | KeySource;
  /** The keys that sign its archives, for a machine whose keyring is missing or lacks them. */
  keys?: RemoteKey[];
  /** The official image, where there is one. */
  image?: string;
  /** Wins over the architecture's own, as for ARMv6. */
  qemuCpu?: string;
  /** Its apt is older than 2.0, and lacks options that debfarm uses. */
  hasOldApt?: boolean;
  /** A further index for pip, which an installed system has too. */
  wheels?: string;
}

export interface Repo extends Archive {
  key: KeySource;
  /** apt's Pin-Priority for its packages. */
  pin?: number;
  /** Source packages whose binaries are taken from it only where no other version will do. */
  holdsBack?: string[];
  /** It comes with the distro, and not from the matrix. */
  isBuiltIn?: boolean;
  /** Where the entry is written in the matrix. */
  place?: Place;
}

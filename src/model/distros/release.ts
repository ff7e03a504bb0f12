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
}

export type KeySource = { file: string } | { url: string; sha256: string };

export interface Release {
  distro: string;
  codename: string;
  /** `{{release}}` in templates: "13", "24.04". Always set, and ordered so that upgrades work. */
  number: string;
  architectures: string[];
  /** A keyring that the distro ships, at the same path on hosts and in its images; or a user's key. */
  keyring: { path: string; package: string } | KeySource;
  /** The official image, where there is one. */
  image?: string;
  /** Wins over the architecture's own, as for ARMv6. */
  qemuCpu?: string;
}

export interface Repo extends Archive {
  key: KeySource;
  /** Where the entry is written in the matrix. */
  place?: Place;
}

import type { Distro, ReleaseData } from "./distro.js";

const LTS = ["amd64", "arm64", "armhf", "i386"];
const DEVELOPMENT = [...LTS, "loong64", "ppc64el", "riscv64", "s390x"];

const RELEASES: ReleaseData[] = [
  {
    codename: "buster",
    number: "10",
    architectures: [...LTS, "armel", "mips", "mips64el", "mipsel", "ppc64el", "s390x"],
    pockets: { security: { suite: "buster/updates", architectures: LTS }, updates: {}, backports: {} },
    hosts: {
      main: "http://archive.debian.org/debian",
      security: "http://archive.debian.org/debian-security",
    },
    ended: true,
  },
  {
    codename: "bullseye",
    number: "11",
    aliases: ["oldoldstable"],
    architectures: LTS,
    pockets: { security: {}, updates: {} },
    ended: true,
  },
  {
    codename: "bookworm",
    number: "12",
    aliases: ["oldstable"],
    architectures: [...LTS, "armel", "mips64el", "mipsel", "ppc64el", "s390x"],
    pockets: { security: { architectures: [...LTS, "ppc64el"] }, updates: {}, backports: {} },
  },
  {
    codename: "trixie",
    number: "13",
    aliases: ["stable"],
    architectures: [...LTS, "armel", "ppc64el", "riscv64", "s390x"],
    pockets: { security: {}, updates: {}, backports: {} },
  },
  {
    codename: "forky",
    number: "14",
    aliases: ["testing"],
    architectures: DEVELOPMENT,
    pockets: { security: {}, updates: {} },
  },
  // sid has no number. This one sorts above every release, now and later.
  { codename: "sid", number: "99", aliases: ["unstable"], architectures: DEVELOPMENT, pockets: {} },
];

export const DEBIAN: Distro = {
  name: "debian",
  hosts: { main: "http://deb.debian.org/debian", security: "http://deb.debian.org/debian-security" },
  snapshots: { url: "https://snapshot.debian.org", by: "version" },
  components: ["main"],
  keyring: { path: "/usr/share/keyrings/debian-archive-keyring.gpg", package: "debian-archive-keyring" },
  releases: RELEASES.map((release) => ({
    ...release,
    image: `docker.io/library/debian:${release.codename}-slim`,
  })),
  retired: ["etch", "lenny", "squeeze", "wheezy", "jessie", "stretch"],
};

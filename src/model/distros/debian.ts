import type { Distro, Hosts, ReleaseData } from "./distro.js";
import { namedKey, type RemoteKey } from "./release.js";

const LTS = ["amd64", "arm64", "armhf", "i386"];
const DEVELOPMENT = [...LTS, "loong64", "ppc64el", "riscv64", "s390x"];

const ARCHIVED: Hosts = {
  main: "http://archive.debian.org/debian",
  security: "http://archive.debian.org/debian-security",
};

/** The automatic keys of the main and the security archive, which sign a release for all its life. */
const KEYS: Record<string, [main: string, security: string]> = {
  10: ["80D15823B7FD1561F9F7BCDDDC30D7C23CBBABEE", "5E61B217265DA9807A23C5FF4DFAB270CAA96DFA"],
  11: ["1F89983E0081FDE018F3CC9673A4F27B8DD47936", "AC530D520F2F3269F5E98313A48449044AAD5C5D"],
  12: ["B8B80B5B623EAB6AD8775C45B7C5D7D6350947F8", "05AB90340C0C5E797F44A8C8254CF3B5AEC0A8F0"],
  13: ["04B54C3CDCA79751B16BC6B5225629DF75B188BD", "5E04A1E3223A19A20706E20F9904613D4CCE68C6"],
};

/** Until a release has keys of its own, the newest ones sign it. */
function keysOf(release: string): RemoteKey[] {
  const number = release in KEYS ? release : (Object.keys(KEYS).at(-1) ?? "");
  return (KEYS[number] ?? []).map((fingerprint, isSecurity) =>
    namedKey(
      fingerprint,
      `https://ftp-master.debian.org/keys/archive-key-${number}${isSecurity ? "-security" : ""}.asc`,
    ),
  );
}

const RELEASES: ReleaseData[] = [
  {
    codename: "stretch",
    number: "9",
    architectures: [...LTS, "armel", "mips", "mips64el", "mipsel", "ppc64el", "s390x"],
    pockets: { security: { suite: "stretch/updates", architectures: [...LTS, "armel"] }, backports: {} },
    hosts: ARCHIVED,
    ended: true,
    hasOldApt: true,
    isOnlyByName: true,
    // Its own keys have expired. Those of the next two releases sign it too.
    keys: [...keysOf("10"), ...keysOf("11")],
  },
  {
    codename: "buster",
    number: "10",
    architectures: [...LTS, "armel", "mips", "mips64el", "mipsel", "ppc64el", "s390x"],
    pockets: { security: { suite: "buster/updates", architectures: LTS }, updates: {}, backports: {} },
    hosts: ARCHIVED,
    ended: true,
    hasOldApt: true,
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
    endsIn: 2028,
    architectures: [...LTS, "armel", "mips64el", "mipsel", "ppc64el", "s390x"],
    pockets: { security: { architectures: [...LTS, "ppc64el"] }, updates: {}, backports: {} },
  },
  {
    codename: "trixie",
    number: "13",
    aliases: ["stable"],
    endsIn: 2030,
    architectures: [...LTS, "armel", "ppc64el", "riscv64", "s390x"],
    pockets: { security: {}, updates: {}, backports: {} },
  },
  {
    codename: "forky",
    number: "14",
    aliases: ["testing"],
    endsIn: 2032,
    architectures: DEVELOPMENT,
    pockets: { security: {}, updates: {} },
  },
  // sid has no number. This one sorts above every release, now and later.
  { codename: "sid", number: "99", aliases: ["unstable"], architectures: DEVELOPMENT, pockets: {} },
];

export const DEBIAN: Distro = {
  name: "debian",
  hosts: { main: "http://deb.debian.org/debian", security: "http://deb.debian.org/debian-security" },
  laterHosts: ARCHIVED,
  snapshots: { url: "https://snapshot.debian.org", by: "version" },
  components: ["main"],
  keyring: { path: "/usr/share/keyrings/debian-archive-keyring.gpg", package: "debian-archive-keyring" },
  releases: RELEASES.map((release) => ({
    ...release,
    image: `docker.io/library/debian:${release.codename}-slim`,
    keys: release.keys ?? keysOf(release.number),
  })),
  retired: ["etch", "lenny", "squeeze", "wheezy", "jessie"],
};

import type { Distro, Hosts, ReleaseData } from "./distro.js";
import { namedKey } from "./release.js";

// Since focal, i386 holds a few libraries only, too few for a build.
const PORTS = ["arm64", "armhf", "ppc64el", "riscv64", "s390x"];
const OLD_RELEASES: Hosts = { main: "http://old-releases.ubuntu.com/ubuntu" };

/** The archive's automatic keys of 2012 and 2018. */
const KEYS = ["790BC7277767219C42C86F933B4FE6ACC0B21F32", "F6ECB3762474EDA9D21B7022871920D1991BC93C"].map(
  (fingerprint) => namedKey(fingerprint),
);

function supported(codename: string, number: string): ReleaseData {
  const year = 2000 + Number.parseInt(number, 10);
  const isLts = year % 2 === 0 && number.endsWith(".04");
  return {
    codename,
    number,
    endsIn: year + (isLts ? 10 : 1),
    architectures: ["amd64", ...PORTS],
    pockets: { security: {}, updates: {}, backports: {} },
    image: `docker.io/library/ubuntu:${number}`,
    keys: KEYS,
  };
}

/** These still have all of i386, and no riscv64 yet. */
function old(codename: string, number: string): ReleaseData {
  const architectures = ["amd64", "i386", ...PORTS.filter((arch) => arch !== "riscv64")];
  return { ...supported(codename, number), architectures, hasOldApt: true, isOnlyByName: true };
}

function ended(codename: string, number: string): ReleaseData {
  return { ...supported(codename, number), hosts: OLD_RELEASES, ended: true };
}

export const UBUNTU: Distro = {
  name: "ubuntu",
  hosts: {
    main: "http://archive.ubuntu.com/ubuntu",
    ports: { url: "http://ports.ubuntu.com/ubuntu-ports", architectures: PORTS },
  },
  laterHosts: OLD_RELEASES,
  snapshots: { url: "https://snapshot.ubuntu.com/ubuntu", by: "time" },
  components: ["main", "universe"],
  keyring: { path: "/usr/share/keyrings/ubuntu-archive-keyring.gpg", package: "ubuntu-keyring" },
  releases: [
    old("xenial", "16.04"),
    old("bionic", "18.04"),
    supported("focal", "20.04"),
    ended("groovy", "20.10"),
    ended("hirsute", "21.04"),
    ended("impish", "21.10"),
    supported("jammy", "22.04"),
    ended("kinetic", "22.10"),
    ended("lunar", "23.04"),
    ended("mantic", "23.10"),
    supported("noble", "24.04"),
    ended("oracular", "24.10"),
    ended("plucky", "25.04"),
    ended("questing", "25.10"),
    supported("resolute", "26.04"),
    supported("stonking", "26.10"),
  ],
  retired: ["precise", "trusty", "yakkety", "zesty", "artful", "cosmic", "disco", "eoan"],
};

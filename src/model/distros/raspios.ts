import type { Distro } from "./distro.js";

/** The 32-bit Raspberry Pi OS, whose armhf is Raspbian's ARMv6. The 64-bit one is Debian's arm64. */
export const RASPIOS: Distro = {
  name: "raspios",
  aliases: ["raspbian", "raspberrypi", "raspberrypios", "raspberry-pi-os"],
  hosts: { main: "http://raspbian.raspberrypi.com/raspbian" },
  components: ["main"],
  keyring: { path: "/usr/share/keyrings/raspbian-archive-keyring.gpg", package: "raspbian-archive-keyring" },
  qemuCpu: "arm1176",
  // Raspbian folds updates into the release itself.
  releases: [
    { codename: "bullseye", number: "11", architectures: ["armhf"], pockets: {}, ended: true },
    { codename: "bookworm", number: "12", architectures: ["armhf"], pockets: {} },
    { codename: "trixie", number: "13", architectures: ["armhf"], pockets: {} },
  ],
};

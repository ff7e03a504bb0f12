import { DEBIAN } from "./debian.js";
import type { Distro, ReleaseData } from "./distro.js";
import { namedKey } from "./release.js";

const RASPBIAN = "http://raspbian.raspberrypi.com/raspbian";
const RASPBIAN_KEY = namedKey("A0DA38D0D76E8B5D638872819165938D90FDDD2E", `${RASPBIAN}.public.key`);
const RASPBERRY_PI = "http://archive.raspberrypi.com/debian";

/** Raspbian folds updates into the release itself. */
function release(codename: string, number: string): ReleaseData {
  return { codename, number, architectures: ["armhf", "arm64"], pockets: {}, keys: [RASPBIAN_KEY] };
}

/** Raspberry Pi's own archive on top of Raspbian, whose armhf is ARMv6, or of Debian's arm64. */
export const RASPIOS: Distro = {
  name: "raspios",
  aliases: ["raspbian", "raspberrypi", "raspberrypios", "raspberry-pi-os"],
  hosts: { main: RASPBIAN },
  basedOn: { distro: DEBIAN, architectures: ["arm64"] },
  repos: [
    {
      url: RASPBIAN,
      components: ["contrib", "non-free", "rpi"],
      key: RASPBIAN_KEY,
      architectures: ["armhf"],
    },
    {
      url: RASPBERRY_PI,
      components: ["main"],
      key: namedKey("CF8A1AF502A2AA2D763BAE7E82B129927FA3303E", `${RASPBERRY_PI}/raspberrypi.gpg.key`),
      // No native program would match its C library, which has the interface of the one below.
      holdsBack: ["glibc"],
      architectures: ["armhf", "arm64"],
    },
  ],
  components: ["main"],
  keyring: { path: "/usr/share/keyrings/raspbian-archive-keyring.gpg", package: "raspbian-archive-keyring" },
  qemuCpu: "arm1176",
  // PyPI has next to no wheels for ARMv6.
  wheels: "https://www.piwheels.org/simple",
  releases: [
    { ...release("bullseye", "11"), ended: true },
    release("bookworm", "12"),
    release("trixie", "13"),
  ],
};

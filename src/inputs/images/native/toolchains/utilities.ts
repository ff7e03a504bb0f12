import type { Toolchain } from "../toolchain.js";

const TOOLS: Record<string, string[]> = {
  // stdbuf preloads a library into the program that it runs.
  coreutils: ["!uname", "!arch", "!stdbuf", "*"],
  bash: ["bash"],
  dash: ["*"],
  sed: ["*"],
  grep: ["*"],
  mawk: ["*"],
  findutils: ["*"],
  diffutils: ["*"],
  tar: ["tar"],
  gzip: ["*"],
  bzip2: ["*"],
  "xz-utils": ["*"],
  zstd: ["zstd"],
  // relocate.pl renames dpkg's architecture where both names are equally long.
  dpkg: [
    "dpkg",
    "dpkg-deb",
    "dpkg-query",
    "dpkg-split",
    "dpkg-trigger",
    "dpkg-divert",
    "update-alternatives",
  ],
  "util-linux": ["getopt", "flock", "mountpoint"],
  make: ["*"],
  patch: ["*"],
  m4: ["*"],
  file: ["*"],
  dwz: ["*"],
  gettext: ["msg*", "xgettext"],
  "gettext-base": ["*"],
  "man-db": ["man-recode"],
  ccache: ["*"],
  fakeroot: ["faked-*"],
  "ninja-build": ["*"],
  bison: ["*"],
  flex: ["*"],
};

export const utilities: Toolchain = {
  swappable(name, { rootArch, nativeArch }) {
    if (!Object.hasOwn(TOOLS, name)) return undefined;
    const keepsArch = name === "dpkg" && rootArch.name.length !== nativeArch?.name.length;
    return { native: [name], how: "programs", programs: keepsArch ? ["dpkg-deb"] : (TOOLS[name] ?? []) };
  },
  emulated: {
    python3: "its configuration reaches extensions",
    cmake: "it asks the kernel for the processor's name",
  },
};

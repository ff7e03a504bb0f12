import type { Package } from "../../../apt/package.js";
import type { Toolchain } from "../toolchain.js";

const SHIM_COMPILER = "tcc";

const TOOLS: Record<string, string[]> = {
  // stdbuf preloads a library into the program that it runs. From Ubuntu 25.10 on, GNU's names have a prefix.
  coreutils: ["+uname", "+arch", "!stdbuf", "*"],
  "gnu-coreutils": ["!*uname", "!*arch", "!*stdbuf", "*"],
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
  gperf: ["*"],
  cmake: ["+*"],
  doxygen: ["doxygen"],
  "groff-base": ["*"],
  pandoc: ["*"],
  scdoc: ["*"],
  xsltproc: ["*"],
};

export const utilities: Toolchain = {
  swappable(name, { rootArch, nativeArch }) {
    if (name === "rust-coreutils") return { native: [name], how: "links", programs: [] };
    if (!Object.hasOwn(TOOLS, name)) return undefined;
    const keepsArch = name === "dpkg" && rootArch.name.length !== nativeArch?.name.length;
    return { native: [name], how: "programs", programs: keepsArch ? ["dpkg-deb"] : (TOOLS[name] ?? []) };
  },
  helpers: () => [SHIM_COMPILER],
};

export function canMakeShim(native: Pick<Package, "name">[]): boolean {
  return native.some(({ name }) => name === SHIM_COMPILER);
}

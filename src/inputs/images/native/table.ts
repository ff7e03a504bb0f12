import type { Package } from "../../apt/package.js";
import type { Recipe } from "../recipe.js";

/** A package whose programs give the same output on any processor, and so may run natively. */
export interface Swappable {
  /** The installed package. */
  package: string;
  /** The engine's packages that stand in for it; the first has the programs. */
  native: string[];
  /** How dockerfiles/image/swap-programs.sh treats it. */
  how: "programs" | "compiler" | "perl";
  /** Patterns for the names of its programs. One that starts with `!` keeps a program emulated. */
  programs: string[];
}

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

/** ld, ar, nm and ranlib are not here: they load gcc's LTO plugin, which is the target's code. */
const BINUTILS = ["*-as", "*-objcopy", "*-objdump", "*-readelf", "*-strip"];

/** With one of these preloaded, a native program would miss what the emulated ones see. */
export const PRELOADS = [
  "libfaketime",
  "datefudge",
  "libfakechroot",
  "pseudo",
  "libnss-wrapper",
  "libuid-wrapper",
  "libsocket-wrapper",
];

export function swappablesIn(
  installed: Package[],
  { rootArch: { name: arch, triplet }, nativeArch }: Recipe,
): Swappable[] {
  const names = new Set(installed.map(({ name }) => name));
  const suffix = triplet.replaceAll("_", "-");
  const libperl = [...names].filter((name) => /^libperl5\.\d+(t64)?$/.test(name));
  return [...names].sort().flatMap((name): Swappable[] => {
    if (name === "dpkg" && arch.length !== nativeArch?.name.length)
      return [{ package: name, native: [name], how: "programs", programs: ["dpkg-deb"] }];
    const programs = Object.hasOwn(TOOLS, name) ? TOOLS[name] : undefined;
    if (programs) return [{ package: name, native: [name], how: "programs", programs }];
    if (name === `binutils-${suffix}`)
      return [{ package: name, native: [name], how: "programs", programs: BINUTILS }];
    if (name === "perl-base")
      return [{ package: name, native: [name, ...libperl], how: "perl", programs: ["perl"] }];
    const compiler = /^(cpp|g\+\+)-\d+$/.exec(name)?.[1];
    if (!compiler) return [];
    return [
      {
        package: name,
        native: [`${name}-${suffix}`],
        how: "compiler",
        programs: [compiler === "cpp" ? "cc1" : "cc1plus"],
      },
    ];
  });
}

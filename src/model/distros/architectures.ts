import { DebfarmError } from "../../base/failure.js";
import type { Architecture } from "./release.js";

type Row = [triplet: string, bits: 32 | 64, elfMachine: number, loader: string, more?: Partial<Architecture>];

const TABLE: Record<string, Row> = {
  amd64: ["x86_64-linux-gnu", 64, 62, "/lib64/ld-linux-x86-64.so.2"],
  // QEMU's default model has pointer authentication, which is very slow to emulate.
  arm64: ["aarch64-linux-gnu", 64, 183, "/lib/ld-linux-aarch64.so.1", { qemuCpu: "cortex-a72" }],
  armhf: ["arm-linux-gnueabihf", 32, 40, "/lib/ld-linux-armhf.so.3", { platform: "linux/arm/v7" }],
  armel: ["arm-linux-gnueabi", 32, 40, "/lib/ld-linux.so.3", { platform: "linux/arm/v5" }],
  // The one architecture whose compiler and library folder go by different names.
  i386: [
    "i686-linux-gnu",
    32,
    3,
    "/lib/ld-linux.so.2",
    { multiarch: "i386-linux-gnu", platform: "linux/386", qemu: "i386" },
  ],
  ppc64el: [
    "powerpc64le-linux-gnu",
    64,
    21,
    "/lib64/ld64.so.2",
    { platform: "linux/ppc64le", qemu: "ppc64le" },
  ],
  riscv64: ["riscv64-linux-gnu", 64, 243, "/lib/ld-linux-riscv64-lp64d.so.1"],
  s390x: ["s390x-linux-gnu", 64, 22, "/lib/ld64.so.1", { endian: "big" }],
  mips64el: ["mips64el-linux-gnuabi64", 64, 8, "/lib64/ld.so.1", { platform: "linux/mips64le" }],
  mipsel: ["mipsel-linux-gnu", 32, 8, "/lib/ld.so.1", { platform: "linux/mipsle" }],
  mips: ["mips-linux-gnu", 32, 8, "/lib/ld.so.1", { endian: "big" }],
  loong64: ["loongarch64-linux-gnu", 64, 258, "/lib64/ld-linux-loongarch-lp64d.so.1"],
};

export const ARCHITECTURES: Record<string, Architecture> = Object.fromEntries(
  Object.entries(TABLE).map(([name, [triplet, bits, elfMachine, loader, more]]): [string, Architecture] => {
    const usual = { multiarch: triplet, platform: `linux/${name}`, qemu: triplet.replace(/-.*/, "") };
    return [name, { name, triplet, bits, elfMachine, loader, endian: "little", ...usual, ...more }];
  }),
);

/** What uname, Docker and Node call Debian's architectures. */
const ALIASES: Record<string, string[]> = {
  amd64: ["x86_64", "x86-64", "x64"],
  arm64: ["aarch64", "arm64v8", "armv8"],
  armhf: ["arm", "armv6", "armv6l", "armv7", "armv7l", "armv7hl", "armv8l", "arm32v7"],
  armel: ["armv5", "armv5l", "armv5tel", "armv5tejl", "arm32v5"],
  i386: ["386", "i486", "i586", "i686", "x86", "ia32"],
  ppc64el: ["ppc64le", "powerpc64le"],
  mips64el: ["mips64le"],
  mipsel: ["mipsle"],
  loong64: ["loongarch64"],
};

const BY_WORD: Map<string, string> = new Map(
  Object.keys(TABLE).flatMap((name) => [name, ...(ALIASES[name] ?? [])].map((word) => [word, name] as const)),
);

/** Debian's name for an architecture, from any of its usual names in any letter case. */
export function debianArch(word: string): string | undefined {
  return BY_WORD.get(word.trim().toLowerCase());
}

export function architecture(name: string): Architecture {
  const found = ARCHITECTURES[debianArch(name) ?? ""];
  if (found) return found;
  throw new DebfarmError("input", {
    kind: "unknown-architecture",
    message: `unknown architecture ${JSON.stringify(name)}`,
    hint: `Use one of: ${Object.keys(ARCHITECTURES).join(", ")}.`,
  });
}

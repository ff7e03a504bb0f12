import { DebfarmError } from "../../base/failure.js";
import type { Architecture } from "./release.js";

/** A row leaves out the values that `withDefaults` can derive. */
type Row = Partial<Architecture> & Pick<Architecture, "name" | "triplet" | "bits" | "elfMachine" | "loader">;

const TABLE: Row[] = [
  {
    name: "amd64",
    triplet: "x86_64-linux-gnu",
    bits: 64,
    elfMachine: 62,
    loader: "/lib64/ld-linux-x86-64.so.2",
  },
  {
    name: "arm64",
    triplet: "aarch64-linux-gnu",
    bits: 64,
    elfMachine: 183,
    loader: "/lib/ld-linux-aarch64.so.1",
    // QEMU's default model has pointer authentication, which is very slow to emulate.
    qemuCpu: "cortex-a72",
  },
  {
    name: "armhf",
    triplet: "arm-linux-gnueabihf",
    bits: 32,
    elfMachine: 40,
    loader: "/lib/ld-linux-armhf.so.3",
    platform: "linux/arm/v7",
  },
  {
    name: "armel",
    triplet: "arm-linux-gnueabi",
    bits: 32,
    elfMachine: 40,
    loader: "/lib/ld-linux.so.3",
    platform: "linux/arm/v5",
  },
  {
    name: "i386",
    // The one architecture whose compiler and library folder go by different names.
    triplet: "i686-linux-gnu",
    multiarch: "i386-linux-gnu",
    bits: 32,
    elfMachine: 3,
    loader: "/lib/ld-linux.so.2",
    platform: "linux/386",
    qemu: "i386",
  },
  {
    name: "ppc64el",
    triplet: "powerpc64le-linux-gnu",
    bits: 64,
    elfMachine: 21,
    loader: "/lib64/ld64.so.2",
    platform: "linux/ppc64le",
    qemu: "ppc64le",
  },
  {
    name: "riscv64",
    triplet: "riscv64-linux-gnu",
    bits: 64,
    elfMachine: 243,
    loader: "/lib/ld-linux-riscv64-lp64d.so.1",
  },
  {
    name: "s390x",
    triplet: "s390x-linux-gnu",
    bits: 64,
    endian: "big",
    elfMachine: 22,
    loader: "/lib/ld64.so.1",
  },
  {
    name: "mips64el",
    triplet: "mips64el-linux-gnuabi64",
    bits: 64,
    elfMachine: 8,
    loader: "/lib64/ld.so.1",
    platform: "linux/mips64le",
  },
  {
    name: "mipsel",
    triplet: "mipsel-linux-gnu",
    bits: 32,
    elfMachine: 8,
    loader: "/lib/ld.so.1",
    platform: "linux/mipsle",
  },
  {
    name: "mips",
    triplet: "mips-linux-gnu",
    bits: 32,
    endian: "big",
    elfMachine: 8,
    loader: "/lib/ld.so.1",
  },
  {
    name: "loong64",
    triplet: "loongarch64-linux-gnu",
    bits: 64,
    elfMachine: 258,
    loader: "/lib64/ld-linux-loongarch-lp64d.so.1",
  },
];

export const ARCHITECTURES: Record<string, Architecture> = Object.fromEntries(
  TABLE.map((row) => [row.name, withDefaults(row)]),
);

function withDefaults(row: Row): Architecture {
  const [cpu = ""] = row.triplet.split("-");
  return { multiarch: row.triplet, endian: "little", platform: `linux/${row.name}`, qemu: cpu, ...row };
}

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
  TABLE.flatMap(({ name }) => [name, ...(ALIASES[name] ?? [])].map((word) => [word, name] as const)),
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

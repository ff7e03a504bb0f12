import { orUndefined } from "../../base/failure.js";
import { type Maker, noToolchain, type ToolchainArchive } from "./maker.js";

const SITE = "https://static.rust-lang.org/dist/";
const TRIPLES: Record<string, string> = {
  amd64: "x86_64-unknown-linux-gnu",
  arm64: "aarch64-unknown-linux-gnu",
  armhf: "armv7-unknown-linux-gnueabihf",
  armv6: "arm-unknown-linux-gnueabihf",
  armel: "arm-unknown-linux-gnueabi",
  i386: "i686-unknown-linux-gnu",
  loong64: "loongarch64-unknown-linux-gnu",
  ppc64el: "powerpc64le-unknown-linux-gnu",
  riscv64: "riscv64gc-unknown-linux-gnu",
  s390x: "s390x-unknown-linux-gnu",
};

/** The part of a channel's manifest that rustup reads too. */
interface Manifest {
  pkg?: Record<string, { version?: string; target?: Record<string, { url?: string; hash?: string }> }>;
}

export const rust: Maker = {
  description:
    "A version of Rust, such as `1.90`, `stable` or `nightly-2025-09-01`; or `auto`, which reads `rust-toolchain.toml`.",
  versions: /^(\d+\.\d+(\.\d+)?|(stable|beta|nightly)(-\d{4}-\d\d-\d\d)?)$/,
  replaces: /^(rustc|cargo|rustup|rust-all|libstd-rust-dev)(-\d+\.\d+|-web|-mozilla)?$/,
  namedIn: [
    ["rust-toolchain.toml", /^\s*(?:toolchain\.)?channel\s*=\s*["']([^"']+)/m],
    ["rust-toolchain", /^\s*channel\s*=\s*["']([^"']+)/m],
    ["rust-toolchain", /^\s*([\w.-]+)\s*$/m],
  ],
  async find(query) {
    const [, channel, date] = /^(.+?)(?:-(\d{4}-\d\d-\d\d))?$/.exec(query.version) ?? [];
    const url = `${SITE}${date ? `${date}/` : ""}channel-rust-${channel}.toml`;
    const [text = "", { parse }] = await Promise.all([query.get(url), import("smol-toml")]);
    const { pkg = {} } = orUndefined(() => parse(text) as Manifest) ?? {};
    const archiveOf = (component: string, arch: string): ToolchainArchive => {
      const { url: found, hash } = pkg[component]?.target?.[TRIPLES[arch] ?? ""] ?? {};
      if (found && hash) return { url: found, sha256: hash };
      throw noToolchain("rust", { ...query, host: arch }, url);
    };
    // The one archive that has all three is mostly documentation, so it is only for mirrors that lack the others.
    const parts = pkg.rustc?.target ? ["rustc", "cargo", "rust-std"] : ["rust"];
    const archives = parts.map((part) => archiveOf(part, query.host));
    if (query.target !== query.host) archives.push(archiveOf("rust-std", query.target));
    return { version: (pkg.rustc ?? pkg.rust)?.version?.split(" ")[0] ?? query.version, archives };
  },
};

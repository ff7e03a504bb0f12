// The sites of Rust, Go and Node, in their makers' layouts.
import { hashOf } from "./package-index.js";
import { json, type Sites } from "./sites.js";

/** By Debian's architecture. */
type Archives = Record<string, Buffer>;

export const RUST_TRIPLES = { amd64: "x86_64-unknown-linux-gnu", arm64: "aarch64-unknown-linux-gnu" };

export function goSite(releases: Record<string, Archives>): Sites["pages"] {
  const pages: Sites["pages"] = {};
  const listed = Object.entries(releases).map(([version, archives]) => ({
    version: `go${version}`,
    files: Object.entries(archives).map(([arch, archive]) => {
      const filename = `go${version}.linux-${arch}.tar.gz`;
      pages[`go.dev/dl/${filename}`] = archive;
      return { filename, sha256: hashOf(archive) };
    }),
  }));
  return { ...pages, "go.dev/dl/?mode=json&include=all": json(listed) };
}

export function nodeSite(version: string, archives: Archives): Sites["pages"] {
  const folder = `nodejs.org/dist/v${version}`;
  const files = Object.entries(archives).map(
    ([arch, archive]) => [`node-v${version}-linux-${arch.replace("amd64", "x64")}.tar.gz`, archive] as const,
  );
  return {
    "nodejs.org/dist/index.json": json([
      { version: "v99.0.0", lts: false },
      { version: `v${version}`, lts: "Test" },
    ]),
    [`${folder}/SHASUMS256.txt`]: files.map(([name, archive]) => `${hashOf(archive)}  ${name}\n`).join(""),
    ...Object.fromEntries(files.map(([name, archive]) => [`${folder}/${name}`, archive])),
  };
}

export function rustSite(version: string, components: Record<string, Archives>): Sites["pages"] {
  const pages: Sites["pages"] = {};
  let manifest = 'manifest-version = "2"\n';
  for (const [component, archives] of Object.entries(components)) {
    manifest += `[pkg.${component}]\nversion = "${version} (abcdef 2025-01-01)"\n`;
    for (const [arch, archive] of Object.entries(archives)) {
      const path = `static.rust-lang.org/dist/2025-01-01/${component}-${version}-${RUST_TRIPLES[arch]}.tar.gz`;
      pages[path] = archive;
      manifest += `[pkg.${component}.target.${RUST_TRIPLES[arch]}]\navailable = true\nurl = "https://${path}"\nhash = "${hashOf(archive)}"\n`;
    }
  }
  return {
    ...pages,
    [`static.rust-lang.org/dist/channel-rust-${version.replace(/\.\d+$/, "")}.toml`]: manifest,
  };
}

// The registries of cargo, Go, npm and PyPI, under their public names and in their own layouts.
import { createHash } from "node:crypto";
import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { tempFolder } from "./cleanup.js";
import { unpackDeb } from "./deb.js";
import { hashOf, integrityOf, tarball, zip } from "./package-index.js";
import { exec } from "./process.js";
import { json, type Sites, typed } from "./sites.js";

type Pages = Sites["pages"];
type Texts = Record<string, string>;

/** Unpacks a package of this machine's Debian, and returns its folder. */
export async function debianPackage(name: string): Promise<string> {
  const cwd = tempFolder();
  await exec("apt-get", ["download", name], { cwd });
  return unpackDeb(join(cwd, (await readdir(cwd))[0]));
}

export async function textsIn(folder: string, pattern: RegExp): Promise<Texts> {
  const paths = (await readdir(folder, { recursive: true })).filter((path) => pattern.test(path));
  return Object.fromEntries(
    await Promise.all(paths.map(async (path) => [path, await readFile(join(folder, path), "utf8")])),
  );
}

/** For a name of four letters or more. */
export async function cratePages(name: string, version: string, files: Texts): Promise<Pages> {
  const manifest = `[package]\nname = "${name}"\nversion = "${version}"\nedition = "2018"\n`;
  const crate = await tarball(`${name}-${version}`, { "Cargo.toml": manifest, ...files });
  const entry = { name, vers: version, deps: [], cksum: hashOf(crate), features: {}, yanked: false };
  return {
    "index.crates.io/config.json": json({ dl: "https://static.crates.io/crates", api: "https://crates.io" }),
    [`index.crates.io/${name.slice(0, 2)}/${name.slice(2, 4)}/${name}`]: `${JSON.stringify(entry)}\n`,
    [`static.crates.io/crates/${name}/${version}/download`]: crate,
  };
}

/** `sum` is the module's lines of go.sum. */
export function goModulePages(
  module: string,
  version: string,
  sources: Texts,
): { pages: Pages; sum: string } {
  const mod = `module ${module}\n`;
  const files = Object.fromEntries(
    Object.entries({ ...sources, "go.mod": mod }).map(([path, text]) => [
      `${module}@${version}/${path}`,
      text,
    ]),
  );
  const h1 = (all: Texts) => {
    const lines = Object.keys(all)
      .sort()
      .map((path) => `${hashOf(Buffer.from(all[path]))}  ${path}\n`);
    return `h1:${createHash("sha256").update(lines.join("")).digest("base64")}`;
  };
  const stem = `proxy.golang.org/${module}/@v/${version}`;
  return {
    pages: {
      [`${stem}.mod`]: mod,
      [`${stem}.info`]: json({ Version: version }),
      [`${stem}.zip`]: zip(files),
    },
    sum: `${module} ${version} ${h1(files)}\n${module} ${version}/go.mod ${h1({ "go.mod": mod })}\n`,
  };
}

export async function npmPages(packed: Buffer, host = "registry.npmjs.org"): Promise<Pages> {
  const manifest = JSON.parse(
    await exec("sh", ["-c", "base64 -d | tar -xzO package/package.json"], {
      input: packed.toString("base64"),
    }),
  );
  const { name, version } = manifest;
  const path = `${host}/${name}/-/${name}-${version}.tgz`;
  const dist = {
    tarball: `https://${path}`,
    integrity: integrityOf(packed),
    shasum: createHash("sha1").update(packed).digest("hex"),
  };
  const document = { name, "dist-tags": { latest: version }, versions: { [version]: { ...manifest, dist } } };
  return { [`${host}/${name}`]: json(document), [path]: packed };
}

/** A package of the real registry. */
export async function fromNpm(spec: string): Promise<Buffer> {
  const cwd = tempFolder();
  await exec("npm", ["pack", "--silent", spec], { cwd });
  return readFile(join(cwd, (await readdir(cwd))[0]));
}

export function pypiPages(wheels: Record<string, Buffer>): Pages {
  const entries = Object.entries(wheels).flatMap(([file, wheel]) => {
    const path = `files.pythonhosted.org/packages/ab/cd/${hashOf(wheel).slice(0, 60)}/${file}`;
    const link = `<!DOCTYPE html><a href="https://${path}#sha256=${hashOf(wheel)}">${file}</a>`;
    return [
      [`pypi.org/simple/${file.split("-")[0]}/`, typed("text/html", link)],
      [path, wheel],
    ];
  });
  return Object.fromEntries(entries);
}

/** Installs a program of conda-forge without its dependencies, and returns the folder. */
export async function fromCondaForge(name: string, { dependencies = false } = {}): Promise<string> {
  const prefix = join(tempFolder(), "prefix");
  await exec("micromamba", [
    "create",
    "--yes",
    "--quiet",
    ...(dependencies ? [] : ["--no-deps"]),
    "--prefix",
    prefix,
    "--channel",
    "conda-forge",
    name,
  ]);
  return prefix;
}

import { createHash } from "node:crypto";
import { readdir, readFile } from "node:fs/promises";
import { basename, join, relative } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect } from "vitest";
import { bareBuild } from "./bare-build.js";
import { tempFolder } from "./cleanup.js";
import { build } from "./debfarm.js";
import { exec } from "./process.js";
import type { Project } from "./project.js";

export const SUFFIX = "~debian.13~trixie";

const withoutSuffix = (text: string) => text.replaceAll(SUFFIX, "");

/** The only places in which a package may differ from the bare build's, and how each is evened out. */
const PLACES_OF_THE_VERSION: [path: RegExp, even: (text: string) => string][] = [
  [
    /^DEBIAN\/control$/,
    (text) => text.replace(/^(Version|Source|Depends|Provides|Breaks):.*/gm, withoutSuffix),
  ],
  [/^DEBIAN\/(shlibs|symbols)$/, withoutSuffix],
  [
    /^DEBIAN\/md5sums$/,
    (text) => text.replace(/^\w+(?= {2}usr\/share\/doc\/[^/]+\/changelog(\.Debian)?\.gz$)/gm, ""),
  ],
  [
    /^usr\/share\/doc\/[^/]+\/changelog(\.Debian)?\.gz$/,
    (text) => text.replace(`${SUFFIX}) trixie;`, ") unstable;"),
  ],
];

/** Each entry's type, mode, owner, time, name and link target, and each file's content. */
async function describeDeb(deb: string): Promise<object> {
  const root = join(tempFolder(), "root");
  await exec("dpkg-deb", ["--raw-extract", deb, root]);
  const contents: Record<string, string> = {};
  for (const entry of await readdir(root, { recursive: true, withFileTypes: true })) {
    if (!entry.isFile()) continue;
    const path = relative(root, join(entry.parentPath, entry.name));
    const bytes = await readFile(join(root, path));
    const even = PLACES_OF_THE_VERSION.find(([place]) => place.test(path))?.[1];
    contents[path] = even
      ? even((path.endsWith(".gz") ? gunzipSync(bytes) : bytes).toString())
      : createHash("sha256").update(bytes).digest("hex");
  }
  const list = 'for part in ctrl fsys; do dpkg-deb --$part-tarfile "$1" | tar -tv --full-time; done';
  const rows = (await exec("sh", ["-ec", list, "sh", deb])).split("\n");
  return { entries: rows.map((row) => row.replace(/^(\S+ \S+) +\d+/, "$1")), contents };
}

async function describeAll(debs: string[]): Promise<object> {
  expect(debs).not.toEqual([]);
  const described = debs.map(async (deb) => [withoutSuffix(basename(deb)), await describeDeb(deb)]);
  return Object.fromEntries(await Promise.all(described));
}

/** Builds a project with debfarm and with dpkg-buildpackage alone, compares, and returns debfarm's packages. */
export async function expectSameAsBareBuild(project: Project, image: string): Promise<string[]> {
  const [{ artifacts }] = await build(project, ["--rebuild"]);
  const debs = artifacts
    .map(({ path }) => project.path("debs", path))
    .filter((path) => path.endsWith(".deb"));

  expect(await describeAll(debs)).toEqual(await describeAll(await bareBuild(project, image)));
  for (const deb of debs) expect(basename(deb)).toContain(SUFFIX);
  return debs;
}

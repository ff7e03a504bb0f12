import { createHash } from "node:crypto";
import { readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { tempFolder } from "./cleanup.js";
import { KEYRING, sourcesList } from "./debian-archive.js";
import { docker, imageTags, runScript } from "./docker.js";
import { attempt, exec } from "./process.js";
import type { Project } from "./project.js";

/**
 * An image with every build dependency, made by mmdebstrap and with no code of debfarm's.
 * It is kept for the day, as an older one may have other package versions than debfarm finds.
 */
export async function bareImage(target: string, packages: string[] = []): Promise<string> {
  const [, codename, arch] = target.split("/");
  const include = ["debhelper", "fakeroot", ...packages].join(",");
  const key = createHash("sha256").update(include).digest("hex").slice(0, 8);
  const family = `debfarm-test/bare:${codename}-${arch}-${key}`;
  const tag = `${family}-${new Date().toISOString().slice(0, 10)}`;
  const known = await imageTags(`${family}-*`);
  if (known.includes(tag)) return tag;

  const root = join(tempFolder(), "root.tar");
  await exec("mmdebstrap", [
    "--variant=buildd",
    `--architectures=${arch}`,
    `--include=${include}`,
    `--keyring=${KEYRING}`,
    codename,
    root,
    ...sourcesList(target),
  ]);
  await docker(["import", root, tag]);
  await rm(root);
  for (const old of known) await attempt("docker", ["rmi", old]);
  return tag;
}

/**
 * The reference for bytes and time: `dpkg-buildpackage -b -us -uc` on the tracked files, in a new container.
 * Returns the paths of the .deb files. To compare bytes, give the matrix `version: "{{version}}"`.
 */
export async function bareBuild(project: Project, image: string, options: string[] = []): Promise<string[]> {
  const entry = /^(\S+) \((?:\d+:)?([^)]+?)(?:-[^-)]+)?\).*?^ -- .*?> {2}([^\n]+)/ms.exec(
    await project.read("debian/changelog"),
  );
  if (!entry) throw new Error(`Cannot read the changelog of ${project.name}`);
  const [, name, upstream, date] = entry;
  const source = join(tempFolder(), "source.tar");
  // One time for all files, since uneven ones make autotools regenerate.
  await exec("tar", ["--create", `--file=${source}`, `--mtime=${date}`, "--null", "--files-from=-"], {
    cwd: project.dir,
    input: await project.git("ls-files", "-z", "--", ":!matrix.yaml"),
  });
  const out = tempFolder();
  await runScript({
    image,
    command: ["bare-build.sh", `${name}-${upstream}`, options.join(" ")],
    files: [source],
    out,
  });
  return (await readdir(out)).sort().map((file) => join(out, file));
}

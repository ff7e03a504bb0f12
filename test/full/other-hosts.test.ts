// A machine like a Mac or Fedora: an ordinary user, and none of Debian's tools.

import { readdir, symlink } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { expect, test } from "vitest";
import { findProgram } from "../../src/base/files.js";
import { tempFolder } from "../support/cleanup.js";
import { debFile } from "../support/deb.js";
import { artifact, build, debsOf, installedCommand, readReport } from "../support/debfarm.js";
import { KEYRING } from "../support/debian-archive.js";
import { baseImage } from "../support/docker.js";
import { engineFront } from "../support/engine-front.js";
import { CONTAINER_URL } from "../support/install-from.js";
import { attempt, exec } from "../support/process.js";
import { makeProject, type Project, TRIXIE } from "../support/project.js";
import { startRegistry } from "../support/registry.js";
import { requireRoot } from "../support/root.js";
import { makeSigningKey } from "../support/signing-key.js";
import { makeDsc } from "../support/source-package.js";

const NOBODY = 65534;
const PROGRAMS = ["git", "gpg", "gpgconf", "gpg-agent", "sh"];
/** debfarm also looks for these by their paths. */
const HIDE =
  'mount --bind /dev/null /usr/bin/tar; mount -t tmpfs none /usr/share/keyrings; mount -t overlay none -o "lowerdir=$0:/usr/bin" /usr/bin; exec "$@"';

async function ordinaryUser(project: Project, folders: string[], more = {}) {
  requireRoot("become another user, and hide programs from that user");
  const [home, bin, hidden] = [tempFolder(), tempFolder(), tempFolder()];
  for (const name of PROGRAMS) await symlink(findProgram(name, process.env), join(bin, name));
  // In an overlay, this kind of device stands for a file that is not there.
  for (const name of (await readdir("/usr/bin")).filter((each) => /^(apt|dpkg)/.test(each)))
    await exec("mknod", [join(hidden, name), "c", "0", "0"]);
  const command = await installedCommand();
  await exec("chmod", ["o+rx", bin, hidden, join(dirname(command), "../..")]);
  await exec("chown", ["-R", `${NOBODY}:${NOBODY}`, home, dirname(project.dir), ...folders]);
  const env = {
    HOME: home,
    PATH: bin,
    DOCKER_HOST: await engineFront(),
    DEBFARM_CACHE: join(home, "cache"),
    ...more,
  };
  return async (...args: string[]) => {
    const asUser = ["setpriv", `--reuid=${NOBODY}`, `--regid=${NOBODY}`, "--clear-groups", "env", "-i"];
    const words = [
      ...asUser,
      ...Object.entries(env).map((pair) => pair.join("=")),
      process.execPath,
      command,
      ...args,
    ];
    const { code, stdout, stderr } = await attempt(
      "unshare",
      ["--mount", "sh", "-ec", HIDE, hidden, ...words],
      { cwd: project.dir },
    );
    expect(code, stdout.slice(-3000) + stderr).toBe(0);
    return stdout;
  };
}

async function debianImage(): Promise<string> {
  await build(await makeProject());
  return (await startRegistry()).push(await baseImage(TRIXIE), "debian:trixie");
}

test("a .dsc is built, locked, verified and published, and names that differ only in case stay apart", async () => {
  const dsc = await makeDsc({
    Notes: "upper\n",
    notes: "lower\n",
    "build.sh": 'cp message.txt Notes notes "$OUT"\n',
  });
  const [key, repo] = [await makeSigningKey(), tempFolder()];
  await exec("gpgconf", ["--homedir", key.home, "--kill", "gpg-agent"]);
  const project = await makeProject({
    matrix: { source: { path: dsc }, defaults: { image: await debianImage() } },
  });
  const [onDebian] = await build(project);
  await project.write({ debs: null });
  const run = await ordinaryUser(project, [dirname(dsc), key.home, repo], { GNUPGHOME: key.home });

  await run("build");
  await run("lock");
  await run("build", "--locked");
  await run("verify");
  await run("publish", "--repo", repo, "--url", CONTAINER_URL);

  const [result] = (await readReport(project)).builds;
  expect(debsOf(result)).toEqual(debsOf(onDebian));
  const read = (name: string) => debFile(artifact(project, result), `usr/share/tiny/${name}`);
  expect([await read("Notes"), await read("notes")]).toEqual(["upper\n", "lower\n"]);
  expect(await exec("cat", [join(repo, "dists/trixie/main/binary-amd64/Packages")])).toContain(
    basename(debsOf(result)[0].path),
  );
});

test("a distro that has no image is bootstrapped with the apt of another image", async () => {
  const key = join(tempFolder(), "debian.gpg");
  await exec("cp", [KEYRING, key]);
  const matrix = { distros: { debian: { key } }, defaults: { base: "bootstrap" } };
  const project = await makeProject({ matrix });
  const run = await ordinaryUser(project, [dirname(key)], { DEBFARM_TOOLS_IMAGE: await debianImage() });

  await run("lock");
  await run("build", "--locked");

  expect((await readReport(project)).builds).toMatchObject([
    { status: "built", base: { method: "bootstrap" } },
  ]);
});

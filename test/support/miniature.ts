// A distro of a few empty packages whose bytes never change, so that fingerprints and image tags do not either.
// Its /bin/sh exits at once, and its base already holds a build's results: a real engine goes through every
// step of a build in seconds, but nothing is installed or compiled.
import { cp, readFile } from "node:fs/promises";
import { join } from "node:path";
import { startAptRepo } from "./apt-repo.js";
import { tempFolder } from "./cleanup.js";
import { sha256 } from "./deb.js";
import { integrityOf } from "./package-index.js";
import { makeProject } from "./project.js";
import { RELEASED } from "./released.js";

export const ARCHIVE = join(RELEASED, "miniature/archive");
export const AMD64 = "miniature/crumb/amd64";
export const ARM64 = "miniature/crumb/arm64";

/** Serves the archive on loopback. Its index is signed anew each time, so no key or date can expire. */
export async function startMiniature() {
  const repo = await startAptRepo([]);
  await cp(ARCHIVE, repo.folder, { recursive: true });
  await repo.publish();
  const distro = {
    mirror: repo.url,
    key: repo.key.file,
    architectures: ["amd64", "arm64"],
    releases: { crumb: { number: "1", suite: repo.entry.suite } },
  };
  const sugar = {
    version: "1.0.0",
    resolved: `${repo.url}/sugar-1.0.0.tgz`,
    integrity: integrityOf(await readFile(join(ARCHIVE, "sugar-1.0.0.tgz"))),
  };
  const packageLock = JSON.stringify({
    lockfileVersion: 3,
    packages: { "": {}, "node_modules/sugar": sugar },
  });
  return {
    repo,
    env: { DEBFARM_CACHE: tempFolder(), CCACHE_DISABLE: undefined, DEBFARM_APT: undefined },
    fetch: {
      files: [{ url: `${repo.url}/salt.txt`, sha256: await sha256(join(ARCHIVE, "salt.txt")) }],
      npm: ["package-lock.json"],
    },
    /** Only the folder `pinned` is staged, so the port in the other files is no input. */
    project: (targets: string[], defaults: object = {}) =>
      makeProject({
        name: "pinned",
        fixture: "released/miniature/project",
        files: { "package-lock.json": packageLock },
        matrix: {
          targets,
          source: { path: "pinned" },
          distros: { miniature: distro },
          defaults: { version: "{{version}}", ...defaults },
        },
      }),
  };
}

export type Miniature = Awaited<ReturnType<typeof startMiniature>>;

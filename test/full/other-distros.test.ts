// Archives in the layout of Ubuntu's and Raspberry Pi OS's. Nobody else has their secret keys, so the loaded
// matrix is given the fingerprint of the key that signs these.

import { readFile } from "node:fs/promises";
import { expect, test } from "vitest";
import { loadMatrix, plan, run } from "../../src/index.js";
import { type AptRepo, startAptRepo } from "../support/apt-repo.js";
import { tempFolder } from "../support/cleanup.js";
import { type DebSpec, debFile } from "../support/deb.js";
import { artifact, build, debfarm } from "../support/debfarm.js";
import { baseImage } from "../support/docker.js";
import { lock } from "../support/lock.js";
import { makeProject, type Project, TRIXIE } from "../support/project.js";
import { startRegistry } from "../support/registry.js";
import { makeSigningKey, type SigningKey } from "../support/signing-key.js";
import { serveSites } from "../support/sites.js";

const SYSTEM: DebSpec[] = [
  { name: "base-files", fields: { Essential: "yes" } },
  ...["apt", "mawk", "build-essential", "fakeroot", "ccache"].map((name) => ({ name })),
  { name: "debhelper", fields: { Provides: "debhelper-compat (= 13)" } },
];
const RASPBERRY_PI = "http://archive.raspberrypi.com/debian/";

async function signedBy(project: Project, { fingerprint }: SigningKey) {
  const matrix = await loadMatrix({ cwd: project.dir });
  const [{ release, settings }] = matrix.targets;
  const keys = [
    ...(release.keys[0].url.includes("debian.org") ? [] : release.keys),
    ...settings.repos.map(({ key }) => key),
  ];
  for (const key of keys) Object.assign(key, { fingerprint });
  return matrix;
}

async function raspberryPi(suite: string, packages: DebSpec[], key?: SigningKey): Promise<AptRepo> {
  const repo = await startAptRepo(packages, { suites: [suite], key });
  const bytes = await readFile(repo.key.file);
  repo.fault = (path, response) => path === "/raspberrypi.gpg.key" && Boolean(response.end(bytes));
  return repo;
}

test("ubuntu/noble/arm64 needs only its name", async () => {
  const suites = ["noble", "noble-security", "noble-updates"];
  const archive = await startAptRepo(SYSTEM, { suites, components: ["main", "universe"] });
  const sites = await serveSites({ "keyserver.ubuntu.com/pks/lookup": await readFile(archive.key.file) });
  const mirrors = {
    ...sites.settings.mirrors,
    "http://ports.ubuntu.com/ubuntu-ports/": archive.url,
    "http://archive.ubuntu.com/ubuntu/": archive.url,
  };
  const project = await makeProject({ matrix: { targets: ["ubuntu/noble/arm64"], defaults: { mirrors } } });

  const { stdout, stderr } = await debfarm(["plan"], { cwd: project.dir });
  expect(stdout + stderr).toMatch(/and not the key (790BC727|F6ECB376)/);
  const [planned] = (await plan(await signedBy(project, archive.key))).builds;

  expect(planned, JSON.stringify(planned)).toMatchObject({ action: "build", strategy: "accelerated" });
  expect(planned.error).toBeUndefined();
  expect(archive.requests).toContain("/dists/noble-security/InRelease");
});

test("raspios/bookworm/armhf has Raspbian's further components and Raspberry Pi's archive", async () => {
  const components = ["main", "contrib", "non-free", "rpi"];
  const raspbian = await startAptRepo(SYSTEM, { suites: ["bookworm"], components });
  const own = await raspberryPi("bookworm", [{ name: "libpi-dev" }], raspbian.key);
  const sites = await serveSites({
    "raspbian.raspberrypi.com/raspbian.public.key": await readFile(raspbian.key.file),
  });
  const mirrors = {
    ...sites.settings.mirrors,
    "http://raspbian.raspberrypi.com/raspbian/": raspbian.url,
    [RASPBERRY_PI]: own.url,
  };
  const project = await makeProject({
    buildDepends: "libpi-dev",
    matrix: { targets: ["raspios/bookworm/armhf"], defaults: { mirrors } },
  });

  const [planned] = (await plan(await signedBy(project, raspbian.key))).builds;

  expect(planned, JSON.stringify(planned)).toMatchObject({ action: "build", strategy: "accelerated" });
  expect(planned.error).toBeUndefined();
  expect(own.requests).toContain("/dists/bookworm/InRelease");
});

test("raspios/trixie/arm64 is Debian with Raspberry Pi's archive, whose C library does not stop acceleration", async () => {
  const libc = { name: "libc6", version: "9:1+rpt1", arch: "arm64", fields: { Source: "glibc" } };
  const own = await raspberryPi("trixie", [{ name: "libpi-dev" }, libc]);
  const project = await makeProject({
    buildDepends: "libpi-dev",
    script: 'dpkg-query -W libc6 libpi-dev >"$OUT/versions"',
    matrix: { targets: ["raspios/trixie/arm64"], defaults: { mirrors: { [RASPBERRY_PI]: own.url } } },
  });

  const { report } = await (await run(await signedBy(project, own.key))).done;

  const [result] = report.builds;
  expect(result.error).toBeUndefined();
  expect(result).toMatchObject({ status: "built", strategy: "accelerated" });
  expect(result.acceleration.swapped.map((each) => each.package)).toContain("make");
  const versions = await debFile(artifact(project, result), "usr/share/tiny/versions");
  expect(versions).toMatch(/^libpi-dev\t1/m);
  expect(versions).not.toContain("rpt1");
});

test("Debian's keys are downloaded where this machine's keyring is older than the release", async () => {
  const keyring = (name: string) => `/usr/share/keyrings/debian-archive-${name}-automatic.gpg`;
  const sites = await serveSites({
    "ftp-master.debian.org/keys/archive-key-13.asc": await readFile(keyring("trixie")),
    "ftp-master.debian.org/keys/archive-key-13-security.asc": await readFile(keyring("trixie-security")),
  });
  const project = await makeProject({ matrix: { defaults: { mirrors: sites.settings.mirrors } } });
  const matrix = await loadMatrix({ cwd: project.dir });
  Object.assign(matrix.targets[0].release.keyring, { path: keyring("bullseye") });

  const { report } = await (await run(matrix)).done;

  expect(report.builds).toMatchObject([{ status: "built", base: { method: "bootstrap" } }]);
  expect(sites.requests).toHaveLength(2);
});

test("apt 3 takes a key that signed itself with SHA-1", async () => {
  const key = await makeSigningKey(["--cert-digest-algo=SHA1"], "rsa3072");
  const repo = await startAptRepo([{ name: "old-key-tool" }], { key });
  const project = await makeProject({ buildDepends: "old-key-tool" });
  await build(await makeProject());
  const registry = await startRegistry();
  await registry.push(await baseImage(TRIXIE), "debian:trixie");
  await project.setMatrix({ defaults: { image: `${registry.host}/debian:trixie`, repos: [repo.entry] } });

  expect(await build(project, [], { DEBFARM_APT: "container" })).toMatchObject([{ status: "built" }]);
});

test.each(["packages", "index"])(
  "a release whose %s has left for the archive of ended ones is found there",
  async (gone) => {
    const suites = ["bullseye", "bullseye-security"];
    const main = await startAptRepo(SYSTEM, { suites });
    const security = await startAptRepo([{ name: "mawk", version: "2.0" }], { suites, key: main.key });
    const archived = await startAptRepo([], { key: main.key });
    archived.fault = (path, response) => {
      readFile(security.folder + path).then(
        (bytes) => response.end(bytes),
        () => response.writeHead(404).end(),
      );
      return true;
    };
    security.fault = (path, response) =>
      (gone === "index" || path.includes("/pool/")) && Boolean(response.writeHead(404).end());
    const mirrors = {
      "http://deb.debian.org/debian/": main.url,
      "http://deb.debian.org/debian-security/": security.url,
      "http://archive.debian.org/debian/": main.url,
      "http://archive.debian.org/debian-security/": archived.url,
    };
    const project = await makeProject({
      matrix: {
        targets: ["debian/bullseye/amd64"],
        distros: { debian: { key: main.key.file } },
        defaults: { mirrors, pockets: ["security"] },
      },
    });

    await lock(project, [], { DEBFARM_CACHE: tempFolder() });

    expect(await project.read("matrix.lock")).toMatch(/"name": "mawk", "version": "2.0".*"from": "archive"/);
    expect(archived.requests.filter((path) => path.includes("/pool/"))).toHaveLength(1);
  },
);

// Acceleration for a distro and on an engine that are out of reach here, each with a stand-in.

import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { loadMatrix, run } from "../../src/index.js";
import { startAptRepo } from "../support/apt-repo.js";
import { swappedPackages, swappedPrograms } from "../support/arm.js";
import { debFile } from "../support/deb.js";
import { artifact, build, debsOf } from "../support/debfarm.js";
import { ARCHIVE } from "../support/debian-archive.js";
import { engineFront } from "../support/engine-front.js";
import { exec } from "../support/process.js";
import { BOOKWORM, makeProject, writeFiles } from "../support/project.js";
import { serveSites } from "../support/sites.js";

const script = `echo 'int main(void) { return 0; }' | gcc -xc -O2 -g -o "$OUT/program" -
  (uname -m; dpkg --print-architecture; gcc -dumpmachine) >"$OUT/machine"`;

async function armhfIndex(archive: string, suite: string): Promise<string> {
  const packed = await (await fetch(`${archive}/dists/${suite}/main/binary-armhf/Packages.xz`)).arrayBuffer();
  return exec("xz", ["-d"], { input: Buffer.from(packed) });
}

/**
 * Debian's armhf packages, of which those that Raspbian patches say that they come from a patched source.
 * Like Raspbian, it has the security updates in its one suite.
 */
async function startRaspbian() {
  const repo = await startAptRepo([], { suites: ["bookworm"] });
  const security = `${ARCHIVE}-security`;
  const suites = [await armhfIndex(ARCHIVE, "bookworm"), await armhfIndex(security, "bookworm-security")];
  const patched = suites
    .join("\n\n")
    .replace(
      /^Source: (glibc|gcc-12|xz-utils)(?: \((.*)\))?\nVersion: (.*)/gm,
      (_, source, own, version) => `Source: ${source} (${own ?? version}+rpi1)\nVersion: ${version}`,
    );
  const indexes = Object.fromEntries(
    ["main", "contrib", "non-free", "rpi"].flatMap((component) => {
      const text = Buffer.from(component === "main" ? patched : "");
      const path = `${component}/binary-armhf/Packages`;
      return [
        [path, text],
        [`${path}.gz`, gzipSync(text, { level: 1 })],
      ];
    }),
  );
  const sums = Object.entries<Buffer>(indexes).map(
    ([path, bytes]) => ` ${createHash("sha256").update(bytes).digest("hex")} ${bytes.length} ${path}\n`,
  );
  const release = `Codename: bookworm\nDate: ${new Date().toUTCString()}\nArchitectures: armhf\nSHA256:\n${sums.join("")}`;
  await writeFiles(join(repo.folder, "dists/bookworm"), {
    ...indexes,
    InRelease: await repo.key.clearsign(release),
  });
  repo.fault = (path, response) => {
    const location = (path.startsWith("/pool/updates/") ? security : ARCHIVE) + path;
    return path.startsWith("/pool/") && Boolean(response.writeHead(302, { location }).end());
  };
  return repo;
}

test("32-bit Raspberry Pi OS takes native programs from Debian where their source is the same, and gives QEMU's bytes", async () => {
  const raspbian = await startRaspbian();
  const own = await startAptRepo([], { suites: ["bookworm"], key: raspbian.key });
  const key = await readFile(raspbian.key.file);
  own.fault = (path, response) => path === "/raspberrypi.gpg.key" && Boolean(response.end(key));
  const mirrors = {
    ...(await serveSites({ "raspbian.raspberrypi.com/raspbian.public.key": key })).settings.mirrors,
    "http://raspbian.raspberrypi.com/raspbian/": raspbian.url,
    "http://archive.raspberrypi.com/debian/": own.url,
  };
  const project = await makeProject({
    script,
    matrix: { targets: ["raspios/bookworm/armhf"], defaults: { mirrors } },
  });
  const matrix = await loadMatrix({ cwd: project.dir });
  const [{ release, settings }] = matrix.targets;
  for (const each of [...release.keys, ...settings.repos.map((repo) => repo.key)])
    Object.assign(each, { fingerprint: raspbian.key.fingerprint });
  // Debian's armhf programs do not run on an ARMv6 processor.
  release.qemuCpu = "cortex-a7";
  const buildAs = async (foreign) => (await (await run(matrix, { foreign })).done).report.builds[0];

  const [emulated, accelerated] = [await buildAs("qemu"), await buildAs("auto")];

  expect(accelerated.error).toBeUndefined();
  expect([emulated.strategy, accelerated.strategy]).toEqual(["qemu", "accelerated"]);
  expect(debsOf(accelerated)).toEqual(debsOf(emulated));
  expect(swappedPrograms(accelerated)).toEqual(
    expect.arrayContaining(["dash", "make", "uname", "as", "ld.bfd"]),
  );
  expect(swappedPackages(accelerated)).not.toContain("cpp-12");
  expect(accelerated.acceleration.emulated).toContainEqual({
    package: "xz-utils",
    reason: expect.stringContaining("+rpi1"),
  });
});

/** The shared engine, which says that it is an ARM one. What debfarm takes for native programs then runs under QEMU. */
const pretendToBeArm = () =>
  engineFront((answer) => answer.replace('"Architecture":"x86_64"', '"Architecture": "arm64"'));

test("on an ARM engine, amd64 is accelerated and has the bytes of an amd64 engine", async () => {
  const project = await makeProject({ script, matrix: { targets: [BOOKWORM], defaults: { ccache: false } } });
  const [native] = await build(project);

  const [foreign] = await build(project, [], { DOCKER_HOST: await pretendToBeArm() });

  expect([native.strategy, foreign.strategy]).toEqual(["native", "accelerated"]);
  expect(swappedPrograms(foreign)).toEqual(expect.arrayContaining(["uname", "dpkg", "ld.bfd", "gcc-12"]));
  expect(await debFile(artifact(project, foreign), "usr/share/tiny/machine")).toBe(
    "x86_64\namd64\nx86_64-linux-gnu\n",
  );
  expect(debsOf(foreign)).toEqual(debsOf(native));
});

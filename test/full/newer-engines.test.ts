// The engines that new installations have. Each is in a network of its own, with a registry on loopback there.

import { beforeAll, expect, test } from "vitest";
import type { BuildResult } from "../../src/model/report.js";
import { startAptRepo } from "../support/apt-repo.js";
import { TRIXIE_ARM64 } from "../support/arm.js";
import { debFile } from "../support/deb.js";
import { artifact, build, debsOf } from "../support/debfarm.js";
import { docker, imageTags } from "../support/docker.js";
import { lock } from "../support/lock.js";
import {
  type OwnEngine,
  REGISTRY,
  startDocker,
  startPodman,
  startRegistryBeside,
  unpackDocker,
} from "../support/own-engines.js";
import { exec } from "../support/process.js";
import { makeProject, TRIXIE } from "../support/project.js";
import { startRegistry } from "../support/registry.js";
import { fromCondaForge } from "../support/registry-sites.js";
import { serveSites } from "../support/sites.js";

const NOBODY = 65534;
const targets = [TRIXIE, TRIXIE_ARM64];

let storage: string;
let expected: BuildResult[];

// With the toolchain in the base, little is left to install under emulation.
beforeAll(async () => {
  expected = await build(await makeProject({ script: 'uname -m >"$OUT/machine"', matrix: { targets } }));
  const registry = await startRegistry();
  storage = registry.folder;
  for (const arch of ["amd64", "arm64"]) {
    const tags = await imageTags(`debfarm/toolchain:debian-trixie-${arch}-*`);
    // An image that comes from `docker commit` on an engine with no bridge has its network turned off.
    const images = JSON.parse(await docker(["inspect", ...tags]));
    await registry.push(images.find(({ Config }) => !Config.NetworkDisabled).Id, `debian:${arch}`);
  }
});

async function podman(user?: number): Promise<OwnEngine> {
  const prefix = await fromCondaForge("podman=5", { dependencies: true });
  await exec("chmod", ["o+rx", `${prefix}/..`]);
  return startPodman({ prefix, user });
}

const ENGINES: [name: string, version: RegExp, start: () => Promise<OwnEngine>][] = [
  [
    "Docker 28 with the containerd store",
    /^2[89]\./,
    // All that it would ask of Docker Hub goes to the registry beside it first.
    async () =>
      startDocker({
        path: await unpackDocker("forky"),
        config: { features: { "containerd-snapshotter": true }, "registry-mirrors": [`http://${REGISTRY}`] },
      }),
  ],
  ["Podman 5", /^5\./, () => podman()],
  ["rootless Podman 5", /^5\./, () => podman(NOBODY)],
];

test.each(ENGINES)(
  "%s pulls a base, builds for amd64 and arm64, and does so locked and offline",
  async (_, version, start) => {
    const engine = await start();
    const own = (...args: string[]) => docker(["--host", engine.address, ...args]);
    expect(await own("info", "--format", "{{.ServerVersion}}")).toMatch(version);
    const registry = await startRegistryBeside(engine, storage);
    const project = await makeProject({
      script: 'uname -m >"$OUT/machine"',
      buildDepends: "tree",
      matrix: { targets, defaults: { image: `${REGISTRY}/debian:{{arch}}` } },
    });
    const env = { DOCKER_HOST: engine.address };
    const packages = (results) => results.map(debsOf);

    const results = await build(project, [], env);

    expect(results.map(({ base, strategy }) => [base.method, strategy])).toEqual([
      ["pull", "native"],
      ["pull", "accelerated"],
    ]);
    expect(packages(results)).toEqual(packages(expected));
    expect((await build(project, ["--refresh"], env)).map(({ status }) => status)).toEqual([
      "reused",
      "reused",
    ]);
    await lock(project, [], env);
    const asked = registry.output().length;
    expect(packages(await build(project, ["--locked", "--offline", "--rebuild"], env))).toEqual(
      packages(expected),
    );
    expect(registry.output().slice(asked), "an offline build asks no registry").not.toContain("/v2/");
    expect(registry.output()).not.toContain("/v2/debfarm/");
    expect(await own("images", "--format", "{{.Repository}}")).not.toContain("localhost:0");
  },
);

test("an engine with a network of its own, as in Docker Desktop, reaches a mirror and a proxy on this machine's loopback", async () => {
  const engine = await startDocker();
  await startRegistryBeside(engine, storage);
  const image = `${REGISTRY}/debian:amd64`;
  const suites = ["trixie", "trixie-updates", "trixie-security"];
  const mirror = await startAptRepo([{ name: "from-the-mirror" }], { suites });
  const proxy = await serveSites({ "ttp://files.invalid/word": "by proxy" });
  const get = "/usr/lib/apt/apt-helper -o APT::Sandbox::User=root download-file http://files.invalid/word";
  const project = await makeProject({
    buildDepends: "from-the-mirror",
    script: `${get} "$OUT/word"; cp /word "$OUT/template"`,
    files: { "Dockerfile.hbs": `{{> base}}\n{{> toolchain}}\nRUN ${get} /word\n{{> deps}}\n` },
    matrix: {
      distros: { debian: { key: mirror.key.file } },
      defaults: {
        image,
        network: true,
        dockerfile: "Dockerfile.hbs",
        mirror: mirror.url,
        "security-mirror": mirror.url,
      },
    },
  });
  const env = {
    DOCKER_HOST: engine.address,
    DEBFARM_APT: "container",
    http_proxy: proxy.origin,
    no_proxy: "127.0.0.1",
  };

  const [result] = await build(project, [], env);

  for (const name of ["word", "template"])
    expect(await debFile(artifact(project, result), `usr/share/tiny/${name}`)).toBe("by proxy");
});

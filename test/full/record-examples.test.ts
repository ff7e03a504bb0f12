// The examples that download, against their registries on loopback. The libraries are the real ones, from Debian.
import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { CHECKOUT } from "../support/bundle.js";
import { debFile, unpackDeb } from "../support/deb.js";
import { artifact, build } from "../support/debfarm.js";
import { tarball, wheel } from "../support/package-index.js";
import { exec } from "../support/process.js";
import { makeProject, type Project } from "../support/project.js";
import {
  cratePages,
  debianPackage,
  fromCondaForge,
  fromNpm,
  goModulePages,
  npmPages,
  pypiPages,
  textsIn,
} from "../support/registry-sites.js";
import { json, type Sites, serveSites } from "../support/sites.js";
import { wheelsFromDebian } from "../support/virtualenv-example.js";

const MACHINES = { amd64: 62, arm64: 183 };

async function example(name: string, pages: Sites["pages"], defaults: object = {}): Promise<Project> {
  const { mirrors, hosts } = (await serveSites(pages)).settings;
  const project = await makeProject({ fixture: join(CHECKOUT, "examples", name) });
  const matrix = parse(await project.read("matrix.yaml"));
  await project.setMatrix({ ...matrix, defaults: { ...matrix.defaults, mirrors, hosts, ...defaults } });
  return project;
}

/** Builds for amd64 and arm64, and returns the path of the amd64 program. */
async function programOf(project: Project, name: string): Promise<string> {
  const results = await build(project);
  const programs = await Promise.all(
    results.map(async (result) =>
      join(await unpackDeb(artifact(project, result, new RegExp(`${name}_.*\\.deb$`))), "usr/bin", name),
    ),
  );
  const machines = programs.map(async (program) => (await readFile(program)).readUInt16LE(18));
  expect(await Promise.all(machines)).toEqual(Object.values(MACHINES));
  return programs[0];
}

test("the Rust program builds for amd64 and arm64", async () => {
  const registry = join(await debianPackage("librust-itoa-dev"), "usr/share/cargo/registry");
  const [crate] = await readdir(registry);
  const sources = await textsIn(join(registry, crate), /^src\/.*\.rs$/);
  const project = await example(
    "rust-program",
    await cratePages("itoa", crate.slice("itoa-".length), sources),
  );
  expect(await exec(await programOf(project, "debfarm-sum"), ["40", "2"])).toBe("42\n");
});

test("the Go program builds for amd64 and arm64", async () => {
  const folder = join(
    await debianPackage("golang-github-google-uuid-dev"),
    "usr/share/gocode/src/github.com/google/uuid",
  );
  const { pages, sum } = goModulePages("github.com/google/uuid", "v1.6.0", await textsIn(folder, /\.go$/));
  const project = await example("go-program", pages);
  // Debian's copy lacks some files of the published module.
  await project.commit({ "go.sum": sum });
  expect(await exec(await programOf(project, "debfarm-uuid"), ["http://python.org/"])).toBe(
    "4c565f0d-3f5a-5890-b41b-20cf47701c5e\n",
  );
});

test("the virtualenv with nodeenv and `npm install -g` builds for amd64 and arm64", async () => {
  // Debian's nodeenv knows neither Python 3.13 nor arm64.
  const cwd = await fromCondaForge("nodeenv");
  const nodeenv = await exec("sh", ["-c", 'cat "$(find . -name nodeenv.py | head -n 1)"'], { cwd });
  const wheels = {
    ...(await wheelsFromDebian()),
    ...wheel("nodeenv", "1.0", { "nodeenv.py": nodeenv }, ["setuptools"], "nodeenv = nodeenv:main"),
  };
  const pages = { ...pypiPages(wheels), ...(await npmPages(await fromNpm("marked@15.0.12"))) };
  pages["nodejs.org/download/release/index.json"] = json([{ version: "v22.20.0", files: [], lts: "Jod" }]);
  // Node's own builds are out of a test's reach, so these hand over to Debian's.
  for (const cpu of ["x64", "arm64"]) {
    const top = `node-v22.20.0-linux-${cpu}`;
    pages[`nodejs.org/download/release/v22.20.0/${top}.tar.gz`] = await tarball(top, {
      "bin/node": '#!/bin/sh\nexec /usr/bin/node "$@"\n',
      "bin/npm": '#!/bin/sh\nexec /usr/bin/npm --prefix "$(dirname "$0")/.." "$@"\n',
    });
  }
  const project = await example("virtualenv-nodeenv", pages, { install: ["npm"] });
  const results = await build(project);
  expect(results.map(({ target }) => target.split("/")[2])).toEqual(Object.keys(MACHINES));
  for (const [index, result] of results.entries()) {
    const page = "opt/venvs/debfarm-pages/lib/python3.13/site-packages/pages/page.html";
    expect(await debFile(artifact(project, result), page)).toContain("<h1>Hello from debfarm</h1>");
    expect(result.fetched.map(({ name }) => name)).toEqual(
      expect.arrayContaining([
        "nodeenv",
        "marked",
        expect.stringContaining(["linux-x64", "linux-arm64"][index]),
      ]),
    );
  }
});

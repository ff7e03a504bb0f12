import { expect, test } from "vitest";
import { initMatrix } from "../../../src/inputs/matrix/init.js";
import { loadMatrix } from "../../../src/inputs/matrix/load.js";
import { packagingFiles } from "../../support/packaging.js";
import { makeProject, type ProjectOptions } from "../../support/project.js";

const CONTROL = packagingFiles({ name: "tiny" })["debian/control"];

async function afterInit(options: ProjectOptions) {
  const project = await makeProject({ ...options, matrix: null });
  await initMatrix({ cwd: project.dir });
  const { targets, packages } = await loadMatrix({ cwd: project.dir });
  const { record, toolchains } = targets[0].settings;
  return { record, toolchains, git: packages[0].git, prepare: packages[0].prepare?.run };
}

test.each([
  ["a plain package", {}, {}],
  ["Cargo.toml", { files: { "Cargo.toml": "" } }, { record: true, toolchains: { rust: "stable" } }],
  [
    "Cargo.toml and the distro's cargo",
    { buildDepends: "cargo", files: { "Cargo.toml": "" } },
    { record: true },
  ],
  ["Cargo.toml and the distro's crates", { buildDepends: "dh-cargo", files: { "Cargo.toml": "" } }, {}],
  [
    "rust-toolchain.toml",
    { files: { "Cargo.toml": "", "rust-toolchain.toml": '[toolchain]\nchannel = "1.90"' } },
    { record: true, toolchains: { rust: "auto" } },
  ],
  ["go.mod", { files: { "go.mod": "module a\ngo 1.25.1\n" } }, { record: true, toolchains: { go: "auto" } }],
  ["pom.xml", { files: { "pom.xml": "" } }, { record: true }],
  [
    "yarn.lock and .nvmrc",
    { files: { "yarn.lock": "", ".nvmrc": "22\n" } },
    { record: true, toolchains: { node: "auto" } },
  ],
  [
    "a lock file in a folder that the rules build",
    { files: { "web/yarn.lock": "", "debian/rules": "%:\n\tdh $@ -Dweb\n" } },
    { record: true },
  ],
  ["a lock file in a folder that they do not", { files: { "web/yarn.lock": "" } }, {}],
  ["uv.lock", { files: { "uv.lock": "" } }, { record: true }],
  ["a Makefile that asks git", { files: { Makefile: "V = $(shell git describe)\n" } }, { git: true }],
  [
    "control.in and its script",
    {
      files: {
        "debian/control": null,
        "debian/control.in": CONTROL,
        "tools/gen.sh": "#!/bin/sh\ncp debian/control.in debian/control\n",
      },
    },
    { prepare: "./tools/gen.sh" },
  ],
  [
    "control.in and its rule",
    {
      files: {
        "debian/control": null,
        "debian/control.in": CONTROL,
        "debian/rules": "debian/control: debian/control.in\n",
      },
    },
    { prepare: "make -f debian/rules debian/control" },
  ],
])("init writes the settings for %s", async (_, options, settings) => {
  expect(await afterInit(options)).toEqual(settings);
});

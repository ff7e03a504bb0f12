import { expect, test } from "vitest";
import { bareImage } from "../support/bare-build.js";
import { debFile } from "../support/deb.js";
import { artifact, build } from "../support/debfarm.js";
import { expectSameAsBareBuild } from "../support/differential.js";
import { installAndRun } from "../support/docker.js";
import { changelog, DH_RULES, packagingFiles } from "../support/packaging.js";
import { type Files, makeProject, type Project, TRIXIE } from "../support/project.js";

/** One set for all packages here, so that they share their images. */
const TOOLS = ["cmake", "meson", "dh-dkms", "dh-python", "python3-all", "python3-setuptools"];
const PROGRAM = { "main.c": "#include <stdio.h>\nint main(void) { puts(__FILE__); }\n" };
const MESON = {
  ...PROGRAM,
  "meson.build": "project('probe', 'c')\nexecutable('probe', 'main.c', install: true)\n",
};

function probe(files: Files, dhOptions: string, architecture = "any", more = ""): Promise<Project> {
  const options = { name: "probe", rules: "dh", buildDepends: TOOLS, architecture };
  return makeProject({
    ...options,
    files: {
      "debian/control": `${packagingFiles(options)["debian/control"]}Depends: \${misc:Depends}\n`,
      "debian/rules": DH_RULES.replace("$@", () => `$@ ${dhOptions}`) + more,
      ...files,
    },
  });
}

async function expectSame(project: Project): Promise<string[]> {
  return expectSameAsBareBuild(project, await bareImage(TRIXIE, TOOLS));
}

test("a DKMS package is what the bare build makes, and dkms finds its sources", async () => {
  const conf = `PACKAGE_NAME="probe"
PACKAGE_VERSION="1.0"
BUILT_MODULE_NAME[0]="probe"
DEST_MODULE_LOCATION[0]="/updates"
`;
  const install = `include /usr/share/dpkg/pkg-info.mk
override_dh_install:
\tdh_install probe.c usr/src/probe-$(DEB_VERSION_UPSTREAM)
`;
  const files = { "debian/probe.dkms": conf, "debian/install": null, "probe.c": "/* the module */\n" };

  const debs = await expectSame(await probe(files, "--with dkms", "all", install));

  const look = "dkms status; ls -d /usr/src/probe*; cat /var/lib/dkms/probe/1.0/source/probe.c";
  expect(await installAndRun(TRIXIE, debs, look)).toBe(
    "probe/1.0: added\n/usr/src/probe-1.0\n/* the module */\n",
  );
});

test("a CMake package is what the bare build makes", async () => {
  const lists = `cmake_minimum_required(VERSION 3.13)
project(probe C)
add_executable(probe main.c)
install(TARGETS probe)
file(WRITE "\${CMAKE_BINARY_DIR}/tools" "\${CMAKE_C_COMPILER} \${CMAKE_SOURCE_DIR} $ENV{PATH}")
install(FILES "\${CMAKE_BINARY_DIR}/tools" DESTINATION share/probe)
`;
  await expectSame(await probe({ ...PROGRAM, "CMakeLists.txt": lists }, "--buildsystem=cmake"));
});

test("a Meson package is what the bare build makes", async () => {
  await expectSame(await probe(MESON, "--buildsystem=meson"));
});

test("a pybuild package whose setup.py reads the changelog is what the bare build makes", async () => {
  const setup = `from setuptools import setup
version = open("debian/changelog").readline().split()[1].strip("()")
setup(name="probe", version=version, py_modules=["probe"])
`;
  const files = { "setup.py": setup, "probe.py": "ANSWER = 42\n" };
  await expectSame(
    await probe(files, "--with python3 --buildsystem=pybuild", "all", "override_dh_auto_test:\n"),
  );
});

test("a Meson package builds although its changelog is dated three hours ahead", async () => {
  const date = new Date(Date.now() + 3 * 3600_000).toUTCString().replace("GMT", "+0000");
  const files = { ...MESON, "debian/changelog": changelog("probe", "1.0").replace(/Mon, .*/, date) };
  const project = await probe(files, "--buildsystem=meson");

  const [result] = await build(project);

  expect(await debFile(artifact(project, result, /\/probe_.*\.deb$/), "usr/bin/probe")).toContain("main.c");
});

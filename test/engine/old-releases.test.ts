// The archives of xenial, bionic, stretch and buster are out of reach, so today's programs are made to refuse
// what theirs lack. The options are those in the source of dpkg 1.18.4, which is xenial's and the oldest.
import { expect, test } from "vitest";
import { debField } from "../support/deb.js";
import { artifact, build } from "../support/debfarm.js";
import { makeProject } from "../support/project.js";

const LONG_OPTIONS = {
  "dpkg-buildpackage": "--source-option=*|--changes-option=*|--host-arch=*|--hook-build=*|--hook-changes=*",
  "dpkg-genchanges": "--version",
  "dpkg-deb": "--build|--field|--show|--ctrl-tarfile|--fsys-tarfile|--nocheck|--uniform-compression|--help",
};

/** Only debfarm's own calls are checked: today's dpkg calls itself with today's options. */
const wrapper = (name: string, known: string) => `#!/bin/sh
if tr '\\0' ' ' </proc/$PPID/cmdline | grep -v bin/dpkg-buildpackage | grep -q /build/in/; then
  for word; do case $word in ${known}) ;; --*) echo "${name}: unknown option $word" >&2; exit 2 ;; esac; done
fi
if [ "$1" = --help ]; then exit 0; fi
exec /usr/bin/${name} "$@"
`;

test("a full build with a version suffix asks nothing of dpkg that xenial's lacks", async () => {
  const files = {
    ...Object.fromEntries(
      Object.entries(LONG_OPTIONS).map(([name, known]) => [`old/${name}`, wrapper(name, known)]),
    ),
    "Dockerfile.hbs": `{{> base}}\n{{> toolchain}}\n{{> deps}}\nCOPY old/ /usr/local/bin/
RUN mv /usr/bin/dpkg-genbuildinfo /usr/local/bin/\n`,
  };
  const defaults = {
    build: "full",
    dockerfile: "Dockerfile.hbs",
    "ignore-depends": ["absent"],
    ccache: false,
  };
  const project = await makeProject({ rules: "dh", buildDepends: "absent", files, matrix: { defaults } });
  await project.commit({
    "debian/rules": `${await project.read("debian/rules")}override_dh_builddeb:\n\tdh_builddeb -- -Zgzip\n`,
  });

  const [result] = await build(project);

  expect(await debField(artifact(project, result), "Version")).toBe("1.0~debian.13~trixie");
  expect(result.artifacts.map(({ path }) => path)).toContainEqual(expect.stringMatching(/\.dsc$/));
});

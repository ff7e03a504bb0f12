import { describe, expect, test } from "vitest";
import { expectNativeCompilers, expectSameBytesAsQemu, swappedPackages } from "../support/arm.js";
import { artifact, readLog } from "../support/debfarm.js";
import { importDebianSource } from "../support/debian-archive.js";
import { exec } from "../support/process.js";
import { makeProject, type Project } from "../support/project.js";

const ON_THE_TOOLCHAIN = ["autotools", "cxx", "lto", "perl-xs"];
const WITH_MORE = ["cmake", "meson", "python-ext"];
/** Given to all of those, so that they share one image. */
const MORE = ["cmake", "meson", "python3-dev"];

/** With the compilers left emulated, the bytes would be the same too. */
async function expectSameBytes(project: Project, programs: string[] = []) {
  const result = await expectSameBytesAsQemu(project, ["collect2", "ld.bfd", ...programs]);
  await expectNativeCompilers(project, result);
  return result;
}

describe.each(["trixie", "bookworm"])("on %s, accelerated and plain QEMU give the same bytes", (codename) => {
  const matrix = (arch: string, install: string[] = []) => ({
    targets: [`debian/${codename}/${arch}`],
    defaults: { install, ccache: false },
  });

  test.each(["arm64", "armhf"])("for tree on %s", async (arch) => {
    await expectSameBytes(await importDebianSource("tree", matrix(arch)));
  });

  test.each([...ON_THE_TOOLCHAIN, ...WITH_MORE])("for %s on arm64", async (name) => {
    const install = WITH_MORE.includes(name) ? MORE : [];
    const programs = install.length > 0 ? ["cmake", codename === "trixie" ? "python3.13" : "python3.11"] : [];
    await expectSameBytes(
      await makeProject({ fixture: `arm/${name}`, matrix: matrix("arm64", install) }),
      programs,
    );
  });

  test("for C++ on armhf", async () => {
    await expectSameBytes(await makeProject({ fixture: "arm/cxx", matrix: matrix("armhf") }));
  });

  test("for setgid on arm64, where owners and modes come out right under fakeroot", async () => {
    const project = await makeProject({ fixture: "arm/setgid", matrix: matrix("arm64") });

    const result = await expectSameBytes(project);

    const listing = await exec("dpkg-deb", ["--contents", artifact(project, result, /setgid_.*\.deb$/)]);
    expect(listing).toMatch(/^-rwxr-sr-x root\/games .*\/usr\/games\/arm-setgid$/m);
    expect(listing).toMatch(/^-rw-rw-r-- games\/games .*\/scores$/m);
    expect(swappedPackages(result)).toContain("fakeroot");
  });

  test.each(codename === "bookworm" ? ["armhf", "armel"] : ["armhf"])("for setgid on %s", async (arch) => {
    await expectSameBytes(await makeProject({ fixture: "arm/setgid", matrix: matrix(arch) }));
  });
});

test("on trixie, libinih, which links C and C++ with LTO, gives the bytes of plain QEMU", async () => {
  const matrix = { targets: ["debian/trixie/arm64"], defaults: { ccache: false } };

  await expectSameBytes(await importDebianSource("libinih", matrix, "trixie"), ["lto1", "g++-14"]);
});

test.each(["arm64", "armhf"])(
  "on bookworm for %s, one emulated compiler serves many calls, and none leaves a trace in the next",
  async (arch) => {
    const script = `servers() { echo "servers: $(grep -lx cc1 /proc/[0-9]*/comm | xargs)"; }
      try() { "$@" || echo "ended with $?"; }
      mkdir one two
      echo '#define NAME "one"' >one/name.h
      echo '#define NAME "two"' >two/name.h
      gcc -O2 -g -DFIRST -fstack-protector-strong -Ione -S -o "$OUT/first.s" main.c
      servers
      {
        try gcc -S main.c
        CPATH=two gcc -Os -S -o - main.c
        (cd one && umask 077 && SOURCE_DATE_EPOCH=1 gcc -g -I. -S ../main.c && stat -c %a main.s && cat main.s)
        echo 'int broken(' | try gcc -xc -fsyntax-only -
        seq 100000 | try gcc -xc -E - | head -n 1
        (trap '' PIPE; seq 100000 | try gcc -xc -E - 2>/dev/null | head -n 1)
        gcc -xc -E /dev/fd/5 5<one/name.h
        echo '#include <vector>' | g++ -xc++ -fsyntax-only -
        g++ -xc++ -Itwo -O1 -S -o - main.c
      } >"$OUT/answers" 2>&1
      gcc -O2 -g -DFIRST -fstack-protector-strong -Ione -pipe -o "$OUT/program" main.c
      servers
      mkfifo never.c
      timeout 3 gcc -S never.c || true
      gcc -Itwo -S -o "$OUT/last.s" main.c`;
    const main = `#include "name.h"
      int puts(const char *);
      #ifdef FIRST
      const char first[] = __FILE__;
      #endif
      int main(int count, char **words) { char text[count]; text[0] = __COUNTER__; return puts(NAME __DATE__) + puts(text); }`;
    const matrix = { targets: [`debian/bookworm/${arch}`], defaults: { ccache: false } };
    const project = await makeProject({ script, files: { "main.c": main }, matrix });

    const result = await expectSameBytesAsQemu(project);

    const [early, late] = (await readLog(project, result)).match(/^servers: .*/gm);
    expect(early).toMatch(/^servers: \/proc\/\d+\/comm$/);
    expect(late).toBe(early);
  },
);

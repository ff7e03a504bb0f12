import { describe, test } from "vitest";
import { expectNativeCompilers, expectSameBytesAsQemu } from "../support/arm.js";
import { importDebianSource } from "../support/debian-archive.js";
import { makeProject, type Project } from "../support/project.js";

const ON_THE_TOOLCHAIN = ["autotools", "cxx", "lto", "perl-xs", "setgid"];
const WITH_MORE = ["cmake", "meson", "python-ext"];
/** Given to all of those, so that they share one image. */
const MORE = ["cmake", "meson", "python3-dev"];

/** With the compilers left emulated, the bytes would be the same too. */
async function expectSameBytes(project: Project, programs: string[] = []) {
  await expectNativeCompilers(
    project,
    await expectSameBytesAsQemu(project, ["collect2", "ld.bfd", ...programs]),
  );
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

  test.each(codename === "bookworm" ? ["armhf", "armel"] : ["armhf"])("for setgid on %s", async (arch) => {
    await expectSameBytes(await makeProject({ fixture: "arm/setgid", matrix: matrix(arch) }));
  });
});

test("on trixie, libinih, which links C and C++ with LTO, gives the bytes of plain QEMU", async () => {
  const matrix = { targets: ["debian/trixie/arm64"], defaults: { ccache: false } };

  await expectSameBytes(await importDebianSource("libinih", matrix, "trixie"), ["lto1", "g++-14"]);
});

import { basename } from "node:path";
import { describe, expect, test } from "vitest";
import type { BuildResult } from "../../src/model/report.js";
import { debFile } from "../support/deb.js";
import { artifact, build, debfarm, readReport } from "../support/debfarm.js";
import { binaryStanza } from "../support/packaging.js";
import { makeProject, TRIXIE } from "../support/project.js";

const ARM64 = "debian/trixie/arm64";
const VERSION = "1.0~debian.13~trixie";
// amd64 leads wherever it is listed.
const matrix = { targets: [ARM64, TRIXIE] };

function debsOf(result: BuildResult): string[] {
  return result.artifacts
    .map(({ path }) => basename(path))
    .filter((name) => name.endsWith(".deb"))
    .sort();
}

describe("of a source with both kinds of package", () => {
  async function mixedProject() {
    const project = await makeProject({ matrix });
    await project.commit({
      "debian/control": (await project.read("debian/control")) + binaryStanza("tiny-data", "all"),
    });
    return project;
  }

  test("the lead builds the Architecture: all packages too", async () => {
    const builds = await build(await mixedProject(), ["amd64"]);

    expect(builds.map(debsOf)).toEqual([[`tiny-data_${VERSION}_all.deb`, `tiny_${VERSION}_amd64.deb`]]);
  });

  test("an ARM target selected alone builds none of them, and says which target has them", async () => {
    const project = await mixedProject();

    const { code, stdout, stderr } = await debfarm(["build", "arm64"], { cwd: project.dir });

    expect(code, stdout + stderr).toBe(0);
    expect((await readReport(project)).builds.map(debsOf)).toEqual([[`tiny_${VERSION}_arm64.deb`]]);
    expect(stdout + stderr).toContain(TRIXIE);
  });
});

test.each([[[]], [["arm64"]]])(
  "a source with only Architecture: all is one native build, selecting %j",
  async (selectors) => {
    const project = await makeProject({
      architecture: "all",
      script: 'dpkg --print-architecture > "$OUT/arch"',
      matrix,
    });

    const built = (await build(project, selectors)).filter(({ status }) => status !== "skipped");

    expect(built).toMatchObject([{ status: "built", strategy: "native" }]);
    expect(debsOf(built[0])).toEqual([`tiny_${VERSION}_all.deb`]);
    expect(await debFile(artifact(project, built[0]), "usr/share/tiny/arch")).toBe("amd64\n");
  },
);

test("a target that no package covers is skipped, with a reason", async () => {
  const builds = await build(await makeProject({ architecture: "amd64", matrix }));

  expect(builds.find(({ target }) => target === TRIXIE)?.status).toBe("built");
  expect(builds.find(({ target }) => target === ARM64)).toMatchObject({
    status: "skipped",
    reason: expect.stringContaining("arm64"),
    artifacts: [],
  });
});

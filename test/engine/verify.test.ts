import { cp, readdir } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { tempFolder } from "../support/cleanup.js";
import { sha256 } from "../support/deb.js";
import { artifact, build, debfarm } from "../support/debfarm.js";
import { openingTest } from "../support/opening-test.js";
import { makeProject, TRIXIE } from "../support/project.js";
import { contents } from "../support/store.js";
import { expectReproduced, expectVariedInside, PROBE, PROBE_FILES, runVerify } from "../support/verify.js";

// This one has libfaketime downloaded. A test that finds a difference runs offline, to do without diffoscope's image.
openingTest(
  "a reproducible package passes, also against a download of it, and nothing of its build is touched",
  async () => {
    const project = await makeProject();
    const [first] = await build(project);
    const lastLog = async () => (await debfarm(["logs", TRIXIE], { cwd: project.dir })).stdout;
    const [before, log] = [contents(project.path("debs")), await lastLog()];

    const { output } = await expectReproduced(project);

    expect(output).toMatch(/tiny 1\.0~debian\.13~trixie +reproduced in/);
    expect(output).toContain("dpkg-buildpackage: info");
    expect(contents(project.path("debs"))).toEqual({ ...before, "verify.json": expect.any(String) });
    expect(await lastLog()).toBe(log);

    const downloads = tempFolder();
    await cp(artifact(project, first), join(downloads, "assets/tiny_1.0.debian.13.trixie_amd64.deb"));
    await project.write({ debs: null });
    await expectReproduced(project, ["--against", downloads]);
  },
);

test("the rebuild sees another clock, cores, file order and host name, and each file that shows it is named", async () => {
  const script = `${PROBE}\nhead -c 16 /dev/urandom >"$OUT/random"`;
  const project = await makeProject({ script, files: PROBE_FILES });
  const [first] = await build(project);
  const deb = artifact(project, first);
  const checksum = await sha256(deb);

  const { code, output, builds } = await runVerify(project, ["--offline"]);

  expect(code, output).toBe(1);
  expect(builds).toMatchObject([{ status: "failed", error: { kind: "not-reproducible", phase: "compare" } }]);
  expect(output).toContain("tiny_1.0~debian.13~trixie_amd64.deb differs in");
  expect(output).toContain("usr/share/tiny/day: content");
  expect(output).toContain("usr/share/tiny/random: content");
  expect(output).not.toContain("usr/share/tiny/installed");
  await expectVariedInside(project, first);

  expect(await build(project)).toMatchObject([{ status: "reused" }]);
  expect(await sha256(deb)).toBe(checksum);
  await project.write({ "build.sh": 'cp message.txt "$OUT"\n' });
  const stale = await runVerify(project, ["--offline"]);
  expect(stale.code).toBe(1);
  expect(stale.builds[0].error).toMatchObject({
    kind: "inputs-changed",
    hint: expect.stringContaining("build.sh changed"),
  });

  await build(project);
  expect((await readdir(project.path("debs/debian/trixie"))).join()).not.toMatch(/rebuilt|verify|diffoscope/);
});

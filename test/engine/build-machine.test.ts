// What Debian's build machines give a test suite and a maintainer script.
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { debFile, makeDeb, unpackDeb } from "../support/deb.js";
import { artifact, build, debfarm, readReport } from "../support/debfarm.js";
import { MACHINE_PROBES, PROBE_SCRIPT } from "../support/machine-probes.js";
import { makeProject } from "../support/project.js";

describe("a build", () => {
  let folder: string;

  beforeAll(async () => {
    const project = await makeProject({ script: PROBE_SCRIPT });
    const [result] = await build(project);
    folder = join(await unpackDeb(artifact(project, result)), "usr/share/tiny");
  });

  test.each(MACHINE_PROBES.map((probe, index) => [probe.title, probe.prints, index] as const))(
    "%s",
    async (_, prints, index) => {
      expect(await readFile(join(folder, `probe-${index}`), "utf8")).toBe(`${prints}\n`);
    },
  );
});

test("a build dependency's postinst has a host name that resolves, and room in /dev/shm", async () => {
  const postinst =
    "#!/bin/sh\nset -e\nhostname -f >/etc/asked-name\nhead -c 128M /dev/zero >/dev/shm/large\nrm /dev/shm/large\n";
  const deb = await makeDeb({ name: "asks-name", files: { "DEBIAN/postinst": postinst } });
  const project = await makeProject({
    buildDepends: "asks-name",
    script: 'cp /etc/asked-name "$OUT"',
    files: { "asks-name.deb": await readFile(deb) },
    matrix: { defaults: { install: ["./asks-name.deb"] } },
  });

  const [result] = await build(project);

  expect(await debFile(artifact(project, result), "usr/share/tiny/asked-name")).toBe("debfarm\n");
});

test.each([
  ["setarch -R true", "turn off address space randomisation"],
  ["unshare --user true", "make a namespace"],
])("a build that runs `%s` is told what its container refuses", async (script, refused) => {
  const project = await makeProject({ script });

  await debfarm(["build"], { cwd: project.dir });

  const [{ error }] = (await readReport(project)).builds;
  expect(error).toMatchObject({ kind: "isolation", message: expect.stringContaining(refused) });
});

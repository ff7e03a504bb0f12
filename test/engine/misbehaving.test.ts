import { randomUUID } from "node:crypto";
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { sha256 } from "../../src/base/hash.js";
import { tempFolder } from "../support/cleanup.js";
import { debFile } from "../support/deb.js";
import { artifact, build, debfarm, readLog, readReport } from "../support/debfarm.js";
import { imageTags } from "../support/docker.js";
import { makeProject, writeFiles } from "../support/project.js";
import { contents } from "../support/store.js";

const PRIVATE = "a file of the user's";

/** A shell line that leaves a .changes which lists one file, with the checksum of PRIVATE. */
const listing = (name: string, changes = "tiny_1.0_amd64.changes") =>
  `printf 'Source: tiny\\nVersion: 1.0\\nDistribution: trixie\\nChecksums-Sha256:\\n %s %s %s\\n' ${sha256(PRIVATE)} ${PRIVATE.length} '${name}' >'${changes}'`;
const writing = (name: string) => `printf %s "${PRIVATE}" >${name}`;

test.each([
  ["names ../x.deb", `${writing("../x.deb")}; ${listing("../x.deb")}`, '"../x.deb" is not a plain file name'],
  ["names a link", `ln -s "$HOST_FILE" x.deb; ${listing("x.deb")}`, "did not leave as a regular file"],
  ["names a pipe", `mkfifo x.deb; ${listing("x.deb")}`, "did not leave as a regular file"],
  [
    "is named like an option",
    `${writing("x.deb")}; ${listing("x.deb", "-o.changes")}`,
    "not a plain file name",
  ],
  ["is over limits.output", `truncate -s 1T x.deb; ${listing("x.deb")}`, "more than 1048576 bytes"],
])("a result that %s fails the build, and delivers only its log", async (_, script, message) => {
  const outside = tempFolder();
  await writeFiles(outside, { private: PRIVATE });
  const project = await makeProject({
    // It stands in for dpkg's own, which would refuse to write such things.
    files: { "bin/dpkg-buildpackage": `#!/bin/sh -e\ncd /build/out\n${script}\n` },
    matrix: {
      defaults: {
        env: { PATH: "bin:/usr/bin:/bin", HOST_FILE: join(outside, "private") },
        limits: { output: "1M" },
      },
    },
  });

  const { code, stdout, stderr } = await debfarm(["build"], { cwd: project.dir });

  expect(code, stdout + stderr).toBe(1);
  expect((await readReport(project)).builds[0].error).toMatchObject({
    phase: "collect",
    message: expect.stringContaining(message),
  });
  expect(await readdir(project.path("debs/debian"), { recursive: true })).toEqual([
    "trixie",
    expect.stringMatching(/\.build$/),
  ]);
  expect(contents(outside)).toEqual({ private: PRIVATE });
});

test("what one project's build writes anywhere, another's of the same name does not see", async () => {
  const mark = `mark-${randomUUID()}`;
  const folders = "/.debfarm/ccache /.debfarm /usr/bin /etc /tmp /var/tmp /build /dev/shm";
  const script = `for folder in ${folders}; do
    if [ -e "$folder/${mark}" ]; then echo "$folder"; fi
    touch "$folder/${mark}" 2>/dev/null || true
  done >"$OUT/seen"`;
  const seenBy = async (project: { dir: string }, ...args: string[]) =>
    debFile(artifact(project, (await build(project, args))[0]), "usr/share/tiny/seen");
  const first = await makeProject({ script });
  await seenBy(first);

  expect(await seenBy(await makeProject({ script }))).toBe("");
  expect(await seenBy(first, "--rebuild"), "only its own compiler cache lasts").toBe("/.debfarm/ccache\n");
});

test("a failed build that prints its credentials leaves them in no log, report or image", async () => {
  const name = `leaky-${randomUUID().slice(0, 8)}`;
  const secrets = [randomUUID(), randomUUID()];
  const project = await makeProject({
    name,
    script: 'cat .npmrc; echo "error: $NPM_TOKEN was refused"; exit 1',
    matrix: { source: { include: ".npmrc" }, defaults: { env: { NPM_TOKEN: secrets[0] } } },
  });
  await project.write({ ".npmrc": `//registry.invalid/:_authToken=${secrets[1]}\n` });

  const { code, stdout, stderr } = await debfarm(["build", "--ui", "json"], { cwd: project.dir });

  expect(code, stdout + stderr).toBe(1);
  expect(await readLog(project, (await readReport(project)).builds[0])).toContain(
    "_authToken=***\nerror: *** was refused\n",
  );
  const told = [stdout, stderr, ...Object.values(contents(project.path("debs")))].join("\n");
  for (const secret of secrets) expect(told).not.toContain(secret);
  expect(await imageTags(`debfarm/failed:${name}-*`)).toEqual([]);
});

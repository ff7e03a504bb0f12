import { readFile, readlink, symlink } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { sha256 } from "../support/deb.js";
import { artifact, build, debfarm, readReport } from "../support/debfarm.js";
import { changelog } from "../support/packaging.js";
import { exec } from "../support/process.js";
import { type Files, makeProject, type Project } from "../support/project.js";
import { extractDsc, patchOf } from "../support/source-package.js";

const FULL = { defaults: { build: "full" } };
const OLD_FORMAT = { "debian/source/format": "1.0\n" };
const ICON = Buffer.from([0x89, 0, 1, 2]);

/** The package ships `shipped` with their modes. */
function projectWith(files: Files, shipped: string, version = "1.0-1"): Promise<Project> {
  return makeProject({ version, files, script: `cp -a ${shipped} "$OUT"` });
}

/** Builds as `binary` and as `full`, which must give the same package. */
async function buildBothWays(project: Project) {
  const [binary] = await build(project);
  const expected = await sha256(artifact(project, binary));
  await project.setMatrix(FULL);
  const [full] = await build(project);
  expect(await sha256(artifact(project, full))).toBe(expected);
  const unpacked = await extractDsc(artifact(project, full, /\.dsc$/));
  return {
    notes: full.notes ?? [],
    listing: await exec("dpkg-deb", ["--contents", artifact(project, full)]),
    unpacked,
    read: (path: string) => readFile(join(unpacked, path), "latin1"),
  };
}

test("an executable and an empty file that a 1.0 diff loses are in the package, and a warning names them", async () => {
  const files = {
    ...OLD_FORMAT,
    "debian/hook": "#!/bin/sh\n",
    "debian/empty": "",
    "debian/postinst": "#!/bin/sh\n",
  };

  const { listing, notes } = await buildBothWays(await projectWith(files, "debian/hook debian/empty"));

  expect(listing).toMatch(/^-rwxr-xr-x .*\/hook$/m);
  expect(listing).toMatch(/\/empty$/m);
  expect(notes).toEqual([
    expect.stringContaining("of format 1.0, debian/empty is missing, debian/hook is not executable, so"),
  ]);
});

test("a link and a binary file that a 1.0 diff cannot hold are refused, naming them and the format", async () => {
  const project = await makeProject({
    version: "1.0-1",
    files: { ...OLD_FORMAT, "debian/icon.png": ICON },
    matrix: FULL,
  });
  await symlink("rules", project.path("debian/link"));
  await project.commit();

  const { code } = await debfarm(["build"], { cwd: project.dir });

  expect(code).toBe(1);
  const { error } = (await readReport(project)).builds[0];
  for (const part of ["format 1.0 cannot hold", "debian/icon.png", "debian/link"])
    expect(error?.message).toContain(part);
});

test("a binary file in debian/ and a changelog that is a link go into a quilt source package", async () => {
  const text = changelog("tiny", "1.0-1");
  const files = { "debian/icon.png": ICON, "debian/changelog": null, ChangeLog: text };
  const project = await projectWith(files, "debian/icon.png ChangeLog");
  await symlink("../ChangeLog", project.path("debian/changelog"));
  await project.commit();

  const { notes, read } = await buildBothWays(project);

  expect(notes).toEqual([]);
  expect(await read("debian/icon.png")).toBe(ICON.toString("latin1"));
  expect(await read("ChangeLog")).toBe(text);
});

test("an orig from a tag holds what git archive would leave out or rewrite", async () => {
  const project = await projectWith(
    {
      ".gitattributes": "tests export-ignore\nstamp export-subst\n",
      "tests/patched": "before\n",
      "tests/data": ICON,
      stamp: "$Format:%H$\n",
    },
    "tests stamp inner",
  );
  const inner = await makeProject({ files: { debian: null }, matrix: null });
  await project.git("-c", "protocol.file.allow=always", "submodule", "add", inner.dir, "inner");
  await symlink("data", project.path("tests/link"));
  await project.commit();
  await project.git("tag", "upstream/1.0");
  await project.commit({
    "debian/patches/series": "a.patch\n",
    "debian/patches/a.patch": patchOf("before", "after", "tests/patched"),
    "tests/patched": "after\n",
  });

  const { notes, read, unpacked } = await buildBothWays(project);

  expect(notes).toEqual([]);
  expect(await Promise.all(["stamp", "tests/patched", "inner/message.txt"].map(read))).toEqual([
    "$Format:%H$\n",
    "after\n",
    "hello\n",
  ]);
  expect(await readlink(join(unpacked, "tests/link"))).toBe("data");
});

test("a mode that changed after the tag reaches the package, and a warning says that the source lacks it", async () => {
  const project = await projectWith({}, "message.txt");
  await project.git("tag", "upstream/1.0");
  await exec("chmod", ["+x", project.path("message.txt")]);

  const { listing, notes } = await buildBothWays(project);

  expect(listing).toMatch(/^-rwxr-xr-x .*\/message.txt$/m);
  expect(notes).toEqual([expect.stringContaining("of format 3.0 (quilt), message.txt is not executable")]);
});

test("what debian/source/options ignores reaches the package, and what dpkg ignores by default the source too", async () => {
  const files = { "debian/source/options": "tar-ignore = left-out\n", "left-out": "x\n", "blob.so": ICON };

  const { listing, notes, read } = await buildBothWays(await projectWith(files, "left-out blob.so", "1.0"));

  expect(listing).toMatch(/\/left-out$/m);
  expect(await read("blob.so")).toBe(ICON.toString("latin1"));
  expect(notes).toEqual([expect.stringContaining("of format 3.0 (native), left-out is missing, so")]);
});

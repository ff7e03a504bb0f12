import { appendFileSync, existsSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { loadMatrix } from "../../../src/inputs/matrix/load.js";
import { sourceReader } from "../../../src/inputs/source/read.js";
import { setuptoolsScmEnv } from "../../../src/inputs/source/setuptools-scm.js";
import { versionFor } from "../../../src/inputs/source/target-version.js";
import { Pool } from "../../../src/system/net/pool.js";
import { tempFolder } from "../../support/cleanup.js";
import { sha256 } from "../../support/deb.js";
import { load, mistakes } from "../../support/matrix-file.js";
import { changelog } from "../../support/packaging.js";
import { exec } from "../../support/process.js";
import { makeProject, type ProjectOptions } from "../../support/project.js";
import { makeDsc, makeTarball, patchOf, serveBeside, UPSTREAM_TIME } from "../../support/source-package.js";
import { pathsOf, unpack } from "../../support/staging.js";

async function read({ dir }: { dir: string }, { cache = tempFolder(), offline = false } = {}) {
  const { packages, targets, file = "" } = await loadMatrix({ cwd: dir });
  const pool = new Pool(cache, { offline, env: {} });
  const options = { cache, pool, exclude: [file], signal: new AbortController().signal };
  const source = await sourceReader(packages[0], options)(targets[0].release);
  return Object.assign(source, { target: () => versionFor(source.packaging, targets[0]) });
}

const withSource = (source: object, options: ProjectOptions = {}) =>
  makeProject({ version: "1.0-1", ...options, matrix: { source } });
const textOf = (...path: string[]) => readFileSync(join(...path), "utf8");
const memberOf = (tarball: string, name: string) =>
  exec("tar", ["-xOf", tarball, "--wildcards", `*/${name}`]);

describe("a .dsc", () => {
  test("is staged with its own times, the user's patch last in its series, and the overlay", async () => {
    const dsc = await makeDsc({
      "debian/patches/series": "theirs.patch",
      "debian/patches/theirs.patch": patchOf("hello", "theirs"),
    });
    const project = await withSource(
      { path: dsc, patches: "ours.patch", overlay: "over" },
      { files: { "ours.patch": patchOf("theirs", "ours"), "over/changelog": changelog("tiny", "1.0-2") } },
    );
    const source = await read(project);
    const tree = await unpack(source);

    expect(source.packaging.version).toBe("1.0-2");
    expect(textOf(tree, "debian/patches/series")).toBe("theirs.patch\nours.patch\n");
    expect(textOf(tree, "message.txt")).toBe("hello\n");
    expect(statSync(join(tree, "message.txt")).mtimeMs).toBe(UPSTREAM_TIME * 1000);
    expect((await source.originals()).map(({ name }) => name)).toEqual(["tiny_1.0.orig.tar.gz"]);
  });

  test("in format 1.0 is the same source however often it is unpacked", async () => {
    const project = await withSource({ path: await makeDsc({}, "1.0") });
    const source = await read(project);

    expect((await read(project)).digest).toBe(source.digest);
    expect(statSync(join(await unpack(source), "debian/control")).mtimeMs).toBe(
      source.packaging.epoch * 1000,
    );
  });

  test("at a URL is downloaded once, with its files", async () => {
    const dsc = await makeDsc();
    const { url, requests } = await serveBeside(dsc);
    const project = await withSource({ path: url, sha256: await sha256(dsc) });
    const cache = tempFolder();

    expect(pathsOf(await read(project, { cache }))).toContain("debian/control");
    expect(await (await read(project, { cache, offline: true })).originals()).toHaveLength(1);
    expect(requests).toHaveLength(3);
  });

  test("with a wrong hash is refused, giving both", async () => {
    const dsc = await makeDsc();
    for (const path of [dsc, (await serveBeside(dsc)).url]) {
      await expect(read(await withSource({ path, sha256: "a".repeat(64) }))).rejects.toMatchObject({
        blame: "input",
        message: expect.stringMatching(new RegExp(`matrix.yaml:\\d.*${await sha256(dsc)}.*a{64}`)),
      });
    }
  });

  test("whose tarball has changed or gone is refused, though its tree is cached", async () => {
    const dsc = await makeDsc();
    const orig = join(dirname(dsc), "tiny_1.0.orig.tar.gz");
    const [project, cache] = [await withSource({ path: dsc }), tempFolder()];
    await read(project, { cache });

    appendFileSync(orig, "x");
    await expect(read(project, { cache })).rejects.toThrow(/orig.tar.gz is \w+, but tiny_1.0-1.dsc says/);
    rmSync(orig);
    await expect(read(project, { cache })).rejects.toThrow(/orig.tar.gz, which does not exist/);
  });

  test("is unpacked again after its cached tree was damaged", async () => {
    const [project, cache] = [await withSource({ path: await makeDsc() }), tempFolder()];
    writeFileSync(join((await read(project, { cache })).packaging.folder, "control"), "damage");

    await expect(read(project, { cache })).rejects.toThrow("unpacked copy of tiny_1.0-1.dsc was damaged");
    expect((await read(project, { cache })).packaging.name).toBe("tiny");
  });

  test("needs dpkg-source, and says so", async () => {
    const project = await withSource({ path: await makeDsc() });
    vi.stubEnv("PATH", tempFolder());
    const reading = read(project).finally(() => vi.unstubAllEnvs());
    await expect(reading).rejects.toThrow("dpkg-source is needed to unpack tiny_1.0-1.dsc");
  });

  test.each([
    ["words\n", "not a unified diff"],
    [patchOf("a", "b", "debian/control"), "changes the packaging"],
  ])("refuses the patch %j", async (text, message) => {
    const project = await withSource({ path: await makeDsc(), patches: "p" }, { files: { p: text } });
    await expect(read(project)).rejects.toThrow(message);
  });
});

describe("an upstream tarball", () => {
  test("gets the packaging from git in place of its own, and is the orig as it is", async () => {
    const files = { configure: "#!/bin/sh\n", "debian/theirs": "" };
    const path = await makeTarball(join(tempFolder(), "v1.0.tgz"), files);
    const source = await read(await withSource({ path, sha256: await sha256(path) }));
    const tree = await unpack(source);

    expect(statSync(join(tree, "configure"))).toMatchObject({
      mode: 0o100755,
      mtimeMs: UPSTREAM_TIME * 1000,
    });
    expect(
      ["debian/rules", "debian/theirs", "message.txt"].filter((each) => existsSync(join(tree, each))),
    ).toEqual(["debian/rules"]);
    expect(await source.originals()).toMatchObject([
      { name: "tiny_1.0.orig.tar.gz", sha256: await sha256(path) },
    ]);
  });

  test("gives its version to packaging that has no changelog", async () => {
    const path = await makeTarball(join(tempFolder(), "tiny-2.5.tar.xz"), { a: "" });
    const source = await read(await withSource({ path }, { files: { "debian/changelog": null } }));
    expect(source.packaging.version).toBe("2.5-1");
  });

  test("that is damaged is refused", async () => {
    const project = await withSource({ path: "up.tar.gz" }, { files: { "up.tar.gz": "<html>" } });
    await expect(read(project)).rejects.toThrow("tar cannot unpack up.tar.gz");
  });
});

describe("the orig tarball", () => {
  const originals = async (project: { dir: string }) => (await read(project)).originals();

  test("of a native package is none", async () => {
    expect(await originals(await makeProject())).toEqual([]);
    expect(await originals(await makeProject({ files: { "debian/source/format": "1.0\n" } }))).toEqual([]);
  });

  test("is generated with the same bytes for every Debian revision, patches applied or not", async () => {
    const project = await withSource({});
    const [first] = await originals(project);
    await project.commit({
      "debian/changelog": changelog("tiny", "1.0-2").replace("2024", "2025"),
      "debian/patches/series": "a.patch\nb.patch\n",
      "debian/patches/a.patch": patchOf("hello", "patched"),
      "debian/patches/b.patch": "--- /dev/null\n+++ b/sub/new\n@@ -0,0 +1 @@\n+new\n",
    });
    expect((await originals(project))[0].sha256).toBe(first.sha256);
    await project.commit({ "message.txt": "patched\n", "sub/new": "new\n" });
    expect((await originals(project))[0].sha256).toBe(first.sha256);
    expect(await exec("tar", ["-tf", first.file])).toBe(
      "tiny/\ntiny/.nonce\ntiny/build.sh\ntiny/message.txt\n",
    );
  });

  const RENAME =
    "diff --git a/message.txt b/moved.txt\nsimilarity index 100%\nrename from message.txt\nrename to moved.txt\n";

  test.each([
    ["a vendor's series", "debian.series", patchOf("hello", "patched"), { "message.txt": "patched\n" }],
    ["a patch that only renames", "series", RENAME, { "message.txt": null, "moved.txt": "hello\n" }],
  ])("is generated with the same bytes when %s is applied", async (_, series, patch, applied) => {
    const project = await withSource({});
    const [first] = await originals(project);
    await project.commit({
      [`debian/patches/${series}`]: "a.patch\n",
      "debian/patches/a.patch": patch,
      ...applied,
    });
    expect((await originals(project))[0].sha256).toBe(first.sha256);
  });

  test("comes from beside the tree, else pristine-tar, else the upstream tag", async () => {
    const project = await withSource({}, { version: "1.0~rc1-1", files: { "message.txt": "tagged" } });
    await project.git("tag", "upstream/1.0_rc1");
    await project.commit({ "message.txt": "later" });
    expect(await memberOf((await originals(project))[0].file, "message.txt")).toBe("tagged");

    const kept = await makeTarball(join(tempFolder(), "tiny_1.0~rc1.orig.tar.gz"), { "message.txt": "kept" });
    await project.git("config", "user.name", "debfarm maintainers");
    await project.git("config", "user.email", "maintainers@debfarm.invalid");
    await exec("pristine-tar", ["commit", kept, "upstream/1.0_rc1"], { cwd: project.dir });
    expect(await originals(project)).toMatchObject([{ sha256: await sha256(kept) }]);

    const beside = await makeTarball(project.path("../tiny_1.0~rc1.orig.tar.xz"), { a: "" });
    writeFileSync(`${beside}.asc`, "signature");
    expect((await originals(project)).map(({ file }) => file)).toEqual([beside, `${beside}.asc`]);
  });

  test("leaves components to tarballs of their own, which are generated or unpacked", async () => {
    const project = await withSource({ components: ["vendor", "data"] }, { files: { "vendor/lib": "lib" } });
    await expect(read(project)).rejects.toThrow('"data" has neither staged files nor a tarball');
    await makeTarball(project.path("../tiny_1.0.orig-data.tar.xz"), { table: "table" });
    const source = await read(project);
    const [main, data, vendor] = await source.originals();

    expect(textOf(await unpack(source), "data/table")).toBe("table");
    expect([data.name, vendor.name]).toEqual(["tiny_1.0.orig-data.tar.xz", "tiny_1.0.orig-vendor.tar.gz"]);
    expect(await memberOf(vendor.file, "lib")).toBe("lib");
    expect(await exec("tar", ["-tf", main.file])).not.toMatch(/vendor|data/);
  });

  test("never holds included credentials", async () => {
    const project = await withSource({ include: ".npmrc" });
    await project.write({ ".npmrc": "//registry.invalid/:_authToken=secret\n" });
    await expect(originals(project)).rejects.toThrow(".npmrc: this file holds credentials");
  });
});

describe("a version from git", () => {
  async function history(version: string | undefined, source = {}, files = {}) {
    const project = await makeProject({ files, matrix: { source, defaults: { version } } });
    await project.git("tag", "v1.2-rc1");
    await project.commit({ "src/a": "1" });
    await project.commit({ "other/b": "1" });
    return project;
  }
  const versionOf = async (project: { dir: string }) => (await read(project)).target().version;
  async function shallowClone({ dir }: { dir: string }, depth: number) {
    const clone = join(tempFolder(), "clone");
    await exec("git", ["clone", "--quiet", `--depth=${depth}`, `file://${dir}`, clone]);
    return { dir: clone };
  }

  test.each([
    ["1.{{git.count}}", {}, "1.3"],
    ["1.{{git.count}}", { count: { paths: "src" } }, "1.1"],
    ["1.{{git.count}}", { count: { since: "v1.2-rc1" } }, "1.2"],
    ["{{git.tag}}+{{git.distance}}", {}, "1.2~rc1+2"],
  ])("%s with %j is %s", async (template, source, expected) => {
    expect(await versionOf(await history(template, source))).toBe(expected);
  });

  test("has the hash and date of the commit, and knows a dirty tree", async () => {
    const project = await history("{{git.date}}.{{git.hash}}{{#if git.dirty}}+dirty{{/if}}");
    const [seconds, hash] = (await project.git("log", "-1", "--format=%ct %H")).split(" ");
    const clean = `${new Date(Number(seconds) * 1000).toISOString().slice(0, 10).replaceAll("-", "")}.${hash.slice(0, 7)}`;
    expect(await versionOf(project)).toBe(clean);
    await project.write({ "src/a": "2" });
    expect(await versionOf(project)).toBe(`${clean}+dirty`);
  });

  test("is refused in a shallow clone only where it would be wrong", async () => {
    for (const template of ["1.{{git.count}}", "{{git.tag}}"]) {
      await expect(versionOf(await shallowClone(await history(template), 2))).rejects.toMatchObject({
        failures: [{ kind: "shallow-clone", hint: expect.stringContaining("git fetch --unshallow") }],
      });
    }
    const since = await history("1.{{git.count}}", { count: { since: "HEAD~1" } });
    expect(await versionOf(await shallowClone(since, 2))).toBe("1.1");
  });

  test("goes into a generated changelog where there is none", async () => {
    const project = await history(undefined, {}, { "debian/changelog": null });
    const [seconds, hash] = (await project.git("log", "-1", "--format=%ct %H")).split(" ");
    const input = (await read(project)).target().changelog.toString();
    const parsed = await exec("dpkg-parsechangelog", ["-l-"], { input });

    expect(parsed).toContain(`Version: 1.2~rc1+git2.g${hash.slice(0, 7)}~debian.13~trixie\n`);
    expect(parsed).toContain(`Timestamp: ${seconds}\n`);
    await expect(versionOf(await shallowClone(project, 1))).rejects.toThrow("shallow clone");
    await project.setMatrix({ defaults: { version: "3+{{git.hash}}" } });
    await project.commit();
    expect(await versionOf(await shallowClone(project, 1))).toMatch(/^3\+\w{7}$/);
  });
});

test("setuptools-scm is told the version only where the project uses it", async () => {
  const files = { "pyproject.toml": '[project]\nname = "my-app"\n[tool.setuptools_scm]\n' };
  const { packaging } = await read(await makeProject({ files }));
  const told = (version: string) =>
    setuptoolsScmEnv(packaging, version, false).SETUPTOOLS_SCM_PRETEND_VERSION;

  expect(["1:1.2~rc1-1", "1.2~bookworm", "1.2~debian.13~trixie", "1.2+dfsg-1"].map(told)).toEqual([
    "1.2rc1",
    "1.2",
    "1.2",
    "1.2",
  ]);
  expect(setuptoolsScmEnv(packaging, "1.2", true)).toEqual({
    SETUPTOOLS_SCM_PRETEND_VERSION_FOR_MY_APP: "1.2",
  });
  expect(setuptoolsScmEnv((await read(await makeProject())).packaging, "1.2", false)).toEqual({});
});

describe("the matrix", () => {
  const ONE = "targets: [trixie/amd64]\n";
  const SUM = "a".repeat(64);

  test("merges a target's fetch with that of the defaults, and lists packages", async () => {
    const { root, targets, packages } = await load(
      `targets: [{codename: trixie, arch: amd64, fetch: {pip: "{{codename}}.txt"}}]
defaults: {fetch: {files: [{url: "http://files.invalid/a%20b.bin", sha256: ${SUM}}]}}
packages: [a, {path: b, fetch: {}}]`,
      { "trixie.txt": "", "a/x": "", "b/x": "" },
    );
    expect(targets[0].settings.fetch).toMatchObject({
      pip: [join(root, "trixie.txt")],
      npm: [],
      files: [{ path: "a b.bin" }],
    });
    expect(packages).toMatchObject([{ path: join(root, "a"), fetch: undefined }, { fetch: { pip: [] } }]);
  });

  test.each([
    ["source: {path: http://files.invalid/a.dsc}", "needs its checksum"],
    ["source: {path: http://files.invalid/a.git}", "not that of a .dsc file or a tarball"],
    ["source: {path: gone.dsc}", "does not exist"],
    [`source: {sha256: ${SUM}}`, "this source is a folder"],
    ["source: {components: node_modules}", "name for an orig component"],
    ["source: {path: .}\npackages: [.]", "cannot stand beside"],
    [
      `defaults: {fetch: {files: [{url: "http://files.invalid/a", sha256: ${SUM}, path: ../a}]}}`,
      "inside the source",
    ],
    ['defaults: {version: "{{git.cuont}}"}', "did you mean {{git.count}}"],
  ])("refuses %s", async (line, message) => {
    expect(await mistakes(ONE + line)).toEqual([expect.stringContaining(message)]);
  });
});

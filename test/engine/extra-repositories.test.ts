import { randomUUID } from "node:crypto";
import { readFile } from "node:fs/promises";
import { expect, test } from "vitest";
import { startAptRepo } from "../support/apt-repo.js";
import { debFile, makeDeb, unpackDeb } from "../support/deb.js";
import { artifact, build, debfarm, readReport } from "../support/debfarm.js";
import { docker, watchNewImages } from "../support/docker.js";
import { attempt } from "../support/process.js";
import { makeProject, TRIXIE, writeFiles } from "../support/project.js";
import { sharedCache } from "../support/shared-engine.js";
import { makeSigningKey } from "../support/signing-key.js";

test("a build dependency comes from a signed repository, whose password appears nowhere", async () => {
  const password = randomUUID();
  const nonce = randomUUID();
  const repo = await startAptRepo(
    [
      { name: "private-tool", fields: { Depends: "private-data", Recommends: "private-extra" } },
      { name: "private-data", files: { "usr/share/private-data/nonce": nonce } },
      { name: "private-extra" },
    ],
    { credentials: `reader:${password}` },
  );
  const project = await makeProject({
    buildDepends: "private-tool",
    script: `cp /usr/share/private-data/nonce "$OUT"
test ! -e /usr/share/private-extra
env > "$OUT/env"
tar -cf "$OUT/image.tar" --ignore-failed-read /etc /var/log /var/lib/apt /.debfarm /build/in 2>/dev/null`,
    matrix: { defaults: { repos: [repo.entry] } },
  });
  const withNewImages = await watchNewImages();

  const printed = [];
  for (const args of [
    ["build", "--ui", "json"],
    ["plan", "--json"],
    ["render", TRIXIE],
  ]) {
    const { code, stdout, stderr } = await debfarm(args, { cwd: project.dir });
    expect(code, stdout + stderr).toBe(0);
    printed.push(stdout, stderr);
  }
  const deb = artifact(project, (await readReport(project)).builds[0]);
  expect(await debFile(deb, "usr/share/tiny/nonce")).toBe(nonce);

  await withNewImages(async (images) => {
    printed.push(await docker(["image", "inspect", ...images]));
    for (const image of images) printed.push(await docker(["history", "--no-trunc", image]));
  });
  const secrets = [password, btoa(`reader:${password}`)];
  for (const secret of secrets) expect(printed.join("\n")).not.toContain(secret);

  // Of the cache, what this test wrote is enough. A private engine keeps its own data there, which is large.
  const places = [sharedCache(), project.path("debs"), await unpackDeb(deb)];
  const grep = ["-exec", "grep", "-lsF", ...secrets.flatMap((secret) => ["-e", secret]), "{}", "+"];
  const found = await attempt("find", [
    ...places,
    "-xdev",
    "-name",
    "overlay*",
    "-prune",
    "-o",
    "-type",
    "f",
    "-cnewer",
    project.path("matrix.yaml"),
    ...grep,
  ]);
  expect(found.stdout).toBe("");
});

test("a repository that another key signed is refused, naming the key", async () => {
  const repo = await startAptRepo([{ name: "private-tool" }]);
  const other = await makeSigningKey();
  const project = await makeProject({
    buildDepends: "private-tool",
    files: { "keys/wrong.asc": await readFile(other.file) },
    matrix: { defaults: { repos: [{ ...repo.entry, key: "keys/wrong.asc" }] } },
  });

  const { code, stdout, stderr } = await debfarm(["build"], { cwd: project.dir });

  expect(code, stdout + stderr).toBe(1);
  const [{ status, error, artifacts }] = (await readReport(project)).builds;
  expect({ status, artifacts }).toEqual({ status: "failed", artifacts: [] });
  const explanation = `${error?.message}\n${error?.hint}`;
  expect(explanation).toContain(repo.url);
  expect(explanation).toContain("wrong.asc");
  expect(repo.requests.filter((path) => path.endsWith(".deb"))).toEqual([]);
});

test("a repository whose Release file has expired is named, with its line in the matrix", async () => {
  const repo = await startAptRepo([{ name: "private-tool" }]);
  const release = `Suite: test\nDate: Mon, 01 Jan 2024 12:00:00 UTC\nValid-Until: Tue, 02 Jan 2024 12:00:00 UTC\nComponents: main\nSHA256:\n ${"0".repeat(64)} 1 main/binary-amd64/Packages\n`;
  await writeFiles(repo.folder, { "dists/test/InRelease": await repo.key.clearsign(release) });
  const project = await makeProject({ matrix: { defaults: { repos: [repo.entry] } } });

  const { code, stdout } = await debfarm(["build"], { cwd: project.dir });

  expect(code, stdout).toBe(1);
  expect((await readReport(project)).builds[0].error).toMatchObject({
    kind: "expired-release",
    message: expect.stringContaining(`the \`repos\` entry ${repo.url}`),
    hint: expect.not.stringContaining("mirror"),
    place: { file: project.path("matrix.yaml"), line: 5 },
  });
});

test("a local .deb in `install` is installed, and a changed one is noticed", async () => {
  const contentOf = async (text: string) =>
    readFile(await makeDeb({ name: "local-tool", files: { "usr/share/local-tool/text": text } }));
  const project = await makeProject({
    buildDepends: "local-tool",
    script: 'cp /usr/share/local-tool/text "$OUT"',
    matrix: { defaults: { install: ["./vendor/local-tool.deb"] } },
  });

  // The file is untracked and keeps its version, so only its own bytes can tell of the change.
  // The second are new bytes, which no image of an earlier run has.
  for (const text of ["first", `second ${randomUUID()}`]) {
    await project.write({ "vendor/local-tool.deb": await contentOf(text) });
    const [result] = await build(project);
    expect(await debFile(artifact(project, result), "usr/share/tiny/text")).toBe(text);
  }
});

test("a build dependency that no archive has fails the build, naming it", async () => {
  const project = await makeProject({ buildDepends: "debfarm-no-such-package (>= 2)" });

  const { code, stdout, stderr } = await debfarm(["build"], { cwd: project.dir });

  expect(code, stdout + stderr).toBe(1);
  expect((await readReport(project)).builds[0].error).toMatchObject({
    kind: "unmet-dependency",
    phase: "deps",
    message: expect.stringContaining("debfarm-no-such-package"),
  });
});

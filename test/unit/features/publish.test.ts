import { existsSync } from "node:fs";
import { cp, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { settingsDigest } from "../../../src/features/checks/check.js";
import { check as lintian } from "../../../src/features/checks/lintian/check.js";
import { matrixForOutput, type PublishOptions, type PublishStep, publish } from "../../../src/index.js";
import { readManifest } from "../../../src/system/output/manifest.js";
import { aptDownloads, serveFolder } from "../../support/apt-client.js";
import { tempFolder } from "../../support/cleanup.js";
import { deliver } from "../../support/delivered.js";
import { binaryStanza, changelog, packagingFiles } from "../../support/packaging.js";
import { exec } from "../../support/process.js";
import { BOOKWORM, makeProject, type Project, TRIXIE, writeFiles } from "../../support/project.js";
import { makeSigningKey, type SigningKey } from "../../support/signing-key.js";
import { contents } from "../../support/store.js";

const ARM64 = "debian/trixie/arm64";
const V1 = "1.0~debian.13~trixie";
const V2 = "2.0~debian.13~trixie";
const FULL = { defaults: { build: "full" } };
const TINY = { target: TRIXIE, package: "tiny", version: V1 };

let key: SigningKey;

beforeAll(async () => {
  key = await makeSigningKey();
  vi.stubEnv("GNUPGHOME", key.home);
  vi.stubEnv("DEBFARM_CACHE", tempFolder());
  vi.stubEnv("DOCKER_HOST", `unix://${tempFolder()}/no-engine.sock`);
});

function withEnv(name: string, value: string): void {
  const before = process.env[name];
  vi.stubEnv(name, value);
  onTestFinished(() => void vi.stubEnv(name, before));
}

async function published(project: Project, options: PublishOptions = {}): Promise<PublishStep[]> {
  return publish(await matrixForOutput({ cwd: project.dir }), options);
}

async function built(...args: Parameters<typeof makeProject>): Promise<{ project: Project; repo: string }> {
  const project = await makeProject(...args);
  await deliver(project);
  return { project, repo: join(tempFolder(), "apt") };
}

function refusal(kind: string, message = ""): object {
  return {
    failures: expect.arrayContaining([
      expect.objectContaining({ kind, message: expect.stringContaining(message) }),
    ]),
  };
}

function warnings(steps: PublishStep[]): string {
  return steps.map((step) => (step.type === "warning" ? step.message : "")).join("\n");
}

function changesOf(project: Project): string {
  return project.path(`debs/debian/trixie/tiny_${V1}_amd64.changes`);
}

async function signerOf(file: string): Promise<string | undefined> {
  return /VALIDSIG .* (\w+)$/m.exec(await exec("gpg", ["--status-fd=1", "--verify", file]))?.[1];
}

/** Gives this test a keyring with the usual key and a second one, whose fingerprint it returns. */
async function secondKey(): Promise<string> {
  const other = await makeSigningKey();
  const secret = await exec("gpg", ["--batch", "--armor", "--export-secret-keys"]);
  withEnv("GNUPGHOME", other.home);
  await exec("gpg", ["--batch", "--import"], { input: secret });
  return other.fingerprint;
}

describe("signing", () => {
  test("takes gpg's default key, or --key, which replaces the signature", async () => {
    const { project } = await built({ matrix: FULL });
    const other = await secondKey();
    await writeFile(join(process.env.GNUPGHOME ?? "", "gpg.conf"), `default-key ${key.fingerprint}\n`);

    await published(project);
    expect(await signerOf(changesOf(project))).toBe(key.fingerprint);
    await published(project, { key: other });

    expect(await signerOf(changesOf(project))).toBe(other);
    expect((await readFile(changesOf(project), "utf8")).match(/BEGIN PGP SIGNATURE/g)).toHaveLength(1);
    await expect(published(project, { key: "maintainers" })).rejects.toMatchObject(refusal("ambiguous-key"));
    await expect(published(project, { key: "nobody" })).rejects.toMatchObject(
      refusal("no-signing-key", "nobody"),
    );
  });

  test("survives the same result being delivered again, even to restore a deleted package", async () => {
    const { project } = await built({ matrix: FULL });
    await published(project);
    const signed = contents(project.path("debs"));

    await rm(project.path(`debs/debian/trixie/tiny_${V1}_amd64.deb`));
    await deliver(project);

    expect(contents(project.path("debs"))).toEqual(signed);
  });

  test("starts afresh once a signed file is gone", async () => {
    const { project } = await built({ matrix: FULL });
    const unsigned = contents(project.path("debs"));
    await published(project);

    await rm(project.path(`debs/debian/trixie/tiny_${V1}.dsc`));
    await deliver(project);

    expect(contents(project.path("debs"))).toEqual(unsigned);
  });

  test("a locked key changes nothing, and signs once gpg can read its passphrase", async () => {
    const { project, repo } = await built();
    const { home } = await makeSigningKey();
    withEnv("GNUPGHOME", home);
    const batch = ["--batch", "--pinentry-mode=loopback", "--passphrase=secret"];
    await exec("gpg", [...batch, "--quick-generate-key", "locked@debfarm.invalid", "ed25519", "sign"]);
    await exec("gpgconf", ["--reload", "gpg-agent"]);
    await writeFile(join(home, "gpg.conf"), "pinentry-mode error\n");
    const before = contents(project.path("debs"));

    await expect(published(project, { repo, key: "locked@" })).rejects.toMatchObject(
      refusal("signing-failed"),
    );

    expect(contents(project.path("debs"))).toEqual(before);
    expect(existsSync(repo)).toBe(false);
    await writeFiles(home, {
      phrase: "secret",
      "gpg.conf": `pinentry-mode loopback\npassphrase-file ${home}/phrase\n`,
    });
    await published(project, { key: "locked@" });
    expect(await signerOf(changesOf(project))).toBeDefined();
  });
});

describe("publish signs nothing if a build", () => {
  const checked = async (project: Project, status: "passed" | "failed"): Promise<void> => {
    await project.setMatrix({ defaults: { checks: ["lintian"] } });
    const output = await deliver(project);
    const { artifacts = [] } = (await readManifest(project.path("debs")))?.builds[0].built ?? {};
    const settings = settingsDigest(
      lintian,
      (await matrixForOutput({ cwd: project.dir })).targets[0].settings,
    );
    await output.recordChecks({ ...TINY, artifacts }, [{ name: "lintian", status, settings }]);
  };

  test.each<[string, (project: Project) => Promise<unknown>, string, string]>([
    ["failed last time", async (p) => (await deliver(p)).recordFailure(TINY), "build-failed", TRIXIE],
    ["has another source", (p) => p.write({ "message.txt": "new" }), "inputs-changed", "the source"],
    ["has other settings", (p) => p.setMatrix({ defaults: { env: { A: "1" } } }), "inputs-changed", "`env`"],
    ["was edited", (p) => writeFile(changesOf(p), "x"), "build-incomplete", "amd64.changes"],
    ["failed a check", (p) => checked(p, "failed"), "check-failed", "lintian"],
    ["lacks a check", (p) => p.setMatrix({ defaults: { checks: ["install"] } }), "check-not-run", "install"],
  ])("%s", async (_, spoil, kind, message) => {
    const { project, repo } = await built();
    await spoil(project);
    const before = contents(project.path("debs"));

    await expect(published(project, { repo })).rejects.toMatchObject({
      blame: "build",
      ...refusal(kind, message),
    });

    expect(contents(project.path("debs"))).toEqual(before);
    expect(existsSync(repo)).toBe(false);
  });

  test("passed its check only before it was built anew", async () => {
    const { project } = await built();
    await checked(project, "passed");
    await deliver(project);
    await published(project, { dryRun: true });

    await deliver(project, { content: "two" });

    await expect(published(project)).rejects.toMatchObject(refusal("check-not-run"));
  });

  test("was made with a library that has been built again since", async () => {
    const files = Object.entries(packagingFiles({ name: "app" })).map(([path, text]) => [
      `app/${path}`,
      text,
    ]);
    const matrix = { packages: [{ path: "." }, { path: "app" }] };
    const project = await makeProject({ matrix, files: Object.fromEntries(files) });
    await deliver(project, { needs: { app: [`tiny:${TRIXIE}`] } });
    await published(project, { dryRun: true });
    const [app] = (await readManifest(project.path("debs")))?.builds ?? [];

    const output = await deliver(project, { content: "two" });
    await output.update((builds) => {
      const now = builds.get(app);
      return now?.built
        ? [{ record: { ...now, built: { ...now.built, needs: app.built?.needs } }, files: [] }]
        : [];
    });

    await expect(published(project)).rejects.toMatchObject(
      refusal("inputs-changed", `packages of tiny:${TRIXIE}`),
    );
  });
});

test("a selector leaves a failed build out; one that is missing or no longer in the matrix is named", async () => {
  const { project } = await built({ matrix: { targets: [TRIXIE, BOOKWORM] } });
  await (await deliver(project)).recordFailure({ ...TINY, target: BOOKWORM });
  await published(project, { selectors: ["trixie"] });
  expect(await signerOf(changesOf(project))).toBe(key.fingerprint);

  await project.setMatrix({ targets: [TRIXIE, ARM64] });
  const said = warnings(await published(project));

  expect(said).toContain(`${BOOKWORM}: the matrix no longer builds it`);
  expect(said).toContain(`not built, so not published: tiny for ${ARM64}`);
});

test("with no matrix file, the builds in the output folder are published", async () => {
  const project = await makeProject({ matrix: null });
  await expect(published(project)).rejects.toMatchObject(refusal("nothing-to-publish"));
  for (const target of [ARM64, TRIXIE, BOOKWORM]) await deliver(project, { selectors: [target] });
  const repo = tempFolder();

  await published(project, { repo });

  expect(await aptDownloads(join(repo, "trixie.sources"), "tiny", "arm64")).toEqual([`tiny_${V1}_arm64.deb`]);
  expect(await readdir(join(repo, "dists"))).toEqual(["bookworm", "trixie"]);
});

describe("the repository", () => {
  test("serves every version over HTTP, and Architecture: all to any machine", async () => {
    const project = await makeProject({ matrix: { targets: [TRIXIE, ARM64], ...FULL } });
    await project.commit({
      "debian/control": (await project.read("debian/control")) + binaryStanza("tiny-data", "all"),
    });
    const repo = tempFolder();
    await deliver(project);
    await published(project, { repo, url: await serveFolder(repo) });
    await project.commit({ "debian/changelog": changelog("tiny", "2.0") });
    await deliver(project);

    await published(project, { repo });

    const sources = join(repo, "trixie.sources");
    expect(await readFile(sources, "utf8")).toMatch(/^Types: deb deb-src\nURIs: http:/);
    expect(await aptDownloads(sources, "tiny", "arm64")).toEqual([V1, V2].map((v) => `tiny_${v}_arm64.deb`));
    expect(await aptDownloads(sources, "tiny-data", "riscv64")).toEqual(
      [V1, V2].map((v) => `tiny-data_${v}_all.deb`),
    );
    await exec("gpg", ["--verify", "Release.gpg", "Release"], { cwd: join(repo, "dists/trixie") });
  });

  test("is left alone by a dry run, by the same release, and by a rebuild of the same packages", async () => {
    const { project, repo } = await built({ matrix: FULL });
    const unsigned = contents(project.path("debs"));
    const steps = await published(project, { repo, dryRun: true });
    expect(steps).toContainEqual(expect.objectContaining({ type: "added", arch: "source", already: false }));
    expect([existsSync(repo), contents(project.path("debs"))]).toEqual([false, unsigned]);
    await published(project, { repo });
    const before = contents(repo);

    await published(project, { repo });
    await deliver(project, { date: "tomorrow" });
    // Within one second, gpg would give the .dsc the very same signature.
    await writeFile(join(key.home, "gpg.conf"), `faked-system-time ${Math.floor(Date.now() / 1000) + 60}\n`);
    onTestFinished(() => rm(join(key.home, "gpg.conf")));
    const again = await published(project, { repo });

    expect(again).toContainEqual(expect.objectContaining({ type: "repository", changed: false }));
    expect(contents(repo)).toEqual(before);
  });

  test.each([
    ["1.0", `already has tiny ${V1} (amd64)`],
    ["1.00", `already has tiny ${V1} (amd64)`],
    ["1:1.0", `already has tiny_${V1}_amd64.deb`],
  ])("refuses other bytes as version %s, before it signs", async (version, message) => {
    const { project, repo } = await built();
    await published(project, { repo });
    await project.commit({ "debian/changelog": changelog("tiny", version) });
    await deliver(project, { content: "two" });
    const before = [contents(repo), contents(project.path("debs"))];

    await expect(published(project, { repo })).rejects.toMatchObject(refusal("version-published", message));

    expect([contents(repo), contents(project.path("debs"))]).toEqual(before);
  });

  test("takes another key only when told to, and then signs every suite with it", async () => {
    const { project, repo } = await built({ matrix: { targets: [TRIXIE, BOOKWORM] } });
    await published(project, { repo });
    const other = await secondKey();
    const options = { repo, key: other, selectors: ["trixie"] };

    await expect(published(project, options)).rejects.toMatchObject(refusal("other-key", key.fingerprint));
    await published(project, { ...options, replaceKey: true });

    expect(await signerOf(join(repo, "dists/bookworm/InRelease"))).toBe(other);
    expect(await aptDownloads(join(repo, "bookworm.sources"), "tiny")).toHaveLength(1);
  });

  test("says itself where a package is, whatever the package claims", async () => {
    const project = await makeProject();
    const fields = { Filename: "../other.deb", SHA256: "0".repeat(64), Description: "first\n .\n é" };
    await deliver(project, { fields });
    const repo = tempFolder();

    await published(project, { repo });

    expect(await aptDownloads(join(repo, "trixie.sources"), "tiny")).toHaveLength(1);
    const index = await readFile(join(repo, "dists/trixie/main/binary-amd64/Packages"), "utf8");
    expect(index).toContain("Description: first\n .\n é\n");
    expect(index).not.toContain("other.deb");
  });

  test("names the key's file for an apt that reads no key in a .sources file", async () => {
    const { project, repo } = await built({ matrix: { targets: ["debian/bullseye/amd64"] } });

    await published(project, { repo, origin: "example" });

    expect(await readFile(join(repo, "bullseye.sources"), "utf8")).toContain(
      "Signed-By: /etc/apt/keyrings/example.asc\n",
    );
    expect(await exec("gpg", ["--show-keys", join(repo, "key.asc")])).toContain(key.fingerprint);
  });

  test("restores a lost file of this release, and names that of an earlier one", async () => {
    const { project, repo } = await built();
    await published(project, { repo });
    await project.commit({ "debian/changelog": changelog("tiny", "2.0") });
    await deliver(project);
    await published(project, { repo });
    await rm(join(repo, "pool"), { recursive: true });

    expect(warnings(await published(project, { repo }))).toContain(
      `lacks: pool/trixie/main/t/tiny/tiny_${V1}_amd64.deb\n`,
    );

    expect(await readdir(join(repo, "pool/trixie/main/t/tiny"))).toEqual([`tiny_${V2}_amd64.deb`]);
  });

  test("does not mix two distros that share a codename", async () => {
    const { project, repo } = await built({ matrix: { targets: [BOOKWORM, "raspios/bookworm/armhf"] } });

    await expect(published(project, { repo })).rejects.toMatchObject(refusal("codename-taken"));
    await published(project, { repo, selectors: ["raspios"] });
  });

  test.each([
    [{ "dists/stable/Release": "another tool's" }, "not-a-repository"],
    [{ "debfarm-repository.json": '{"format": 1, "ori' }, "repository-damaged"],
    [{ "debfarm-repository.json": '{"format": 2}' }, "repository-too-new"],
  ])("with %j is refused and kept", async (files, kind) => {
    const { project, repo } = await built();
    await writeFiles(repo, files);

    await expect(published(project, { repo })).rejects.toMatchObject(refusal(kind));

    expect(contents(repo)).toEqual(files);
  });

  test("can be moved, and published to from another checkout", async () => {
    const { project, repo } = await built();
    await published(project, { repo });
    const { project: other, repo: moved } = await built({ name: "other" });
    await cp(repo, moved, { recursive: true });
    await rm(repo, { recursive: true });

    await published(other, { repo: moved });

    expect(await aptDownloads(join(moved, "trixie.sources"), "tiny")).toHaveLength(1);
  });
});

describe("with a dput that only takes notes", () => {
  async function notedDput(exitCode: number): Promise<string> {
    const folder = tempFolder();
    await writeFiles(folder, {
      dput: `#!/bin/sh\necho "$1 \${2##*/}" >>${folder}/calls\necho said\nexit ${exitCode}\n`,
    });
    withEnv("PATH", folder + delimiter + process.env.PATH);
    return join(folder, "calls");
  }

  test("the build with the source goes first, and a dry run uploads nothing", async () => {
    const calls = await notedDput(0);
    const { project } = await built({ matrix: { targets: ["debian/trixie/armhf", ARM64], ...FULL } });

    await published(project, { dput: "staging", dryRun: true });
    await published(project, { dput: "staging" });

    expect(await readFile(calls, "utf8")).toBe(
      `staging tiny_${V1}_armhf.changes\nstaging tiny_${V1}_arm64.changes\n`,
    );
  });

  test("a failed upload shows what dput said", async () => {
    await notedDput(1);
    const { project } = await built();

    await expect(published(project, { dput: "staging" })).rejects.toMatchObject({
      failures: [{ kind: "upload-failed", lines: ["said"] }],
    });
  });

  test.each<PublishOptions>([
    { dput: "" },
    { dput: "-f" },
    { dput: "tiny.changes" },
    { sourceOnly: true },
    { key: "" },
    { url: "https://apt.invalid" },
    { repo: "apt", url: "apt.invalid" },
    { repo: "apt", url: "https://user:hunter2@apt.invalid" },
    { repo: "apt", url: "https://apt.invalid\nTrusted: yes" },
    { repo: "apt", origin: "two\nlines" },
  ])("%j is bad usage", async (options) => {
    const calls = await notedDput(0);

    const error = await published(await makeProject(), options).catch((thrown) => thrown);

    expect(error).toMatchObject({ blame: "input", ...refusal("usage") });
    expect(error.message).not.toContain("hunter2");
    expect(existsSync(calls)).toBe(false);
  });
});

import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { parse } from "yaml";
import { loadMatrix, matrixForOutput, merge, outputStatus, publish } from "../../../src/index.js";
import { aptDownloads, serveFolder } from "../../support/apt-client.js";
import { tempFolder } from "../../support/cleanup.js";
import { sha256 } from "../../support/deb.js";
import { debfarm, readReport } from "../../support/debfarm.js";
import { exec } from "../../support/process.js";
import { TRIXIE } from "../../support/project.js";
import { lostFields, RELEASED, readJson, releasedCopy, releasedProject } from "../../support/released.js";
import { makeSigningKey } from "../../support/signing-key.js";

const VERSION = "1.0~debian.13~trixie";
const MANIFEST = ".debfarm-manifest.json";

async function checksums(folder: string): Promise<Record<string, string>> {
  const names = (await readdir(folder)).sort();
  return Object.fromEntries(
    await Promise.all(names.map(async (name) => [name, await sha256(join(folder, name))])),
  );
}

test("an output folder of 0.1.0 opens whole, and is fit for release", async () => {
  const project = await releasedProject();
  const matrix = await loadMatrix({ cwd: project.dir });

  const status = await outputStatus(matrix);

  const { builds } = await readJson(RELEASED, "output", MANIFEST);
  expect(status.builds).toMatchObject(builds.map((build) => ({ ...build, problems: [] })));
  expect(status.missing).toEqual([]);
});

test("an output folder of 0.1.0 still tells which inputs have changed", async () => {
  const project = await releasedProject();
  await project.write({ "recipe/message.txt": "edited\n" });

  const { builds } = await outputStatus(await loadMatrix({ cwd: project.dir }));

  expect(builds.map(({ problems }) => problems)).toMatchObject([
    [],
    [{ kind: "inputs-changed", message: expect.stringMatching(/: the source changed$/) }],
  ]);
});

test("an output folder of 0.1.0 names its targets where there is no matrix file", async () => {
  const project = await releasedProject();
  await project.write({ "matrix.yaml": null });

  const matrix = await matrixForOutput({ cwd: project.path("pantry"), out: project.path("debs") });

  expect(matrix.targets.map(({ id }) => id)).toEqual([TRIXIE]);
});

test("merging an output folder of 0.1.0 loses no file, record or line of the report", async () => {
  const project = await releasedProject();
  const out = join(tempFolder(), "merged");

  const status = await merge([project.path("debs")], { out, matrix: await loadMatrix({ cwd: project.dir }) });

  expect(status).toMatchObject({ builds: [{ problems: [] }, { problems: [] }], missing: [] });
  expect(await checksums(join(out, "debian/trixie"))).toEqual(
    await checksums(project.path("debs/debian/trixie")),
  );
  expect(await readJson(out, MANIFEST)).toMatchObject(await readJson(RELEASED, "output", MANIFEST));
  expect(await readJson(out, "report.json")).toMatchObject(await readReport(project));
});

test("a repository of 0.1.0 takes a further package, and apt still gets the earlier ones", async () => {
  const project = await releasedProject();
  const repo = await releasedCopy("repository");
  const key = await makeSigningKey();
  const run = (...args: string[]) =>
    debfarm(["publish", "-p", "recipe", "--repo", repo, ...args], {
      cwd: project.dir,
      env: { GNUPGHOME: key.home },
    });

  // The key that signed it was not kept.
  const { key: earlier } = await readJson(repo, "debfarm-repository.json");
  expect(await run()).toMatchObject({ code: 2, stderr: expect.stringContaining(`signed with ${earlier}`) });
  expect(await run("--replace-key")).toMatchObject({ code: 0, stderr: "" });

  const sources = join(repo, "trixie.sources");
  expect(await readFile(sources, "utf8")).toContain("URIs: https://apt.example.org/pantry\n");
  expect(await readFile(join(repo, "dists/trixie/Release"), "utf8")).toContain("Origin: Kitchen\n");
  const pool = "pool/trixie/main/p/pantry";
  expect(await checksums(join(repo, pool))).toEqual(await checksums(join(RELEASED, "repository", pool)));
  for (const index of ["binary-amd64/Packages", "binary-all/Packages", "source/Sources"]) {
    const read = (root: string) => readFile(join(root, "dists/trixie/main", index), "utf8");
    const stanzas = (await read(join(RELEASED, "repository"))).trim().split("\n\n");
    expect((await read(repo)).trim().split("\n\n")).toEqual(expect.arrayContaining(stanzas));
  }

  expect(await run("--url", await serveFolder(repo))).toMatchObject({ code: 0 });
  expect(await aptDownloads(sources, "pantry")).toEqual([`pantry_${VERSION}_amd64.deb`]);
  expect(await aptDownloads(sources, "recipe")).toEqual([`recipe_${VERSION}_all.deb`]);
});

test("publishing an output folder of 0.1.0 signs all of it, and its repository knows what it has already", async () => {
  const project = await releasedProject();
  const repo = await releasedCopy("repository");
  const key = await makeSigningKey();
  vi.stubEnv("GNUPGHOME", key.home);
  onTestFinished(() => void vi.unstubAllEnvs());

  const steps = await publish(await loadMatrix({ cwd: project.dir }), { repo, replaceKey: true });

  expect(
    steps
      .flatMap((step) => (step.type === "added" ? `${step.package} ${step.arch} ${step.already}` : []))
      .sort(),
  ).toEqual([
    "pantry amd64 true",
    "pantry source true",
    "pantry-doc all true",
    "recipe all false",
    "recipe source false",
  ]);
  for (const name of [`pantry_${VERSION}_amd64.changes`, `recipe_${VERSION}_all.changes`]) {
    await exec("gpg", ["--batch", "--verify", project.path("debs/debian/trixie", name)]);
  }
});

test("the CI jobs keep their fields", async () => {
  const project = await releasedProject();
  const jobs = async (format: string) =>
    (await debfarm(["plan", "--format", format], { cwd: project.dir })).stdout;

  expect(await lostFields("github", JSON.parse(await jobs("github")))).toEqual([]);
  expect(await lostFields("gitlab", parse(await jobs("gitlab")))).toEqual([]);
});

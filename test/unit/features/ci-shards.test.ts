import { existsSync } from "node:fs";
import { readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { parse } from "yaml";
import { ciJobs, loadMatrix, merge, type OutputStatus, publish } from "../../../src/index.js";
import { CHECKOUT } from "../../support/bundle.js";
import { tempFolder } from "../../support/cleanup.js";
import { debfarm } from "../../support/debfarm.js";
import { deliver } from "../../support/delivered.js";
import { binaryStanza, changelog, packagingFiles } from "../../support/packaging.js";
import { BOOKWORM, makeProject, type Project, TRIXIE } from "../../support/project.js";
import { makeSigningKey } from "../../support/signing-key.js";
import { contents } from "../../support/store.js";

const ARM64 = "debian/trixie/arm64";
const VERSION = "1.0~debian.13~trixie";
const matrix = { targets: [ARM64, TRIXIE] };

beforeAll(() => {
  vi.stubEnv("DEBFARM_CACHE", tempFolder());
  vi.stubEnv("DOCKER_HOST", `unix://${tempFolder()}/no-engine.sock`);
});

describe("the jobs", () => {
  const argsOf = async (project: Project, selectors: string[] = []): Promise<string[]> =>
    (await ciJobs(await loadMatrix({ cwd: project.dir, selectors }), { selectors })).map(({ args }) =>
      args.join(" "),
    );

  test("for GitHub are one line of JSON, with the plan's flags and the way to the matrix", async () => {
    const project = await makeProject({
      matrix: null,
      files: { "it's.yaml": `targets: [${ARM64}, ${BOOKWORM}]` },
    });
    const words = [
      "plan",
      "trixie",
      "--format",
      "github",
      "--foreign",
      "qemu",
      "--no-checks",
      "-f",
      "../it's.yaml",
    ];

    const { stdout, stderr } = await debfarm(words, { cwd: project.path("debian") });

    expect(stdout, stderr).toMatch(/^.*\n$/);
    expect(JSON.parse(stdout).include).toEqual([
      {
        name: "debian-trixie-arm64",
        target: ARM64,
        distro: "debian",
        codename: "trixie",
        arch: "arm64",
        args: `-f 'it'\\''s.yaml' ${ARM64} --foreign qemu --no-checks`,
      },
    ]);
  });

  test("for GitLab each keep their folder as an artifact", async () => {
    const project = await makeProject({ matrix });

    const { stdout, stderr } = await debfarm(["plan", "--format", "gitlab", "--locked"], {
      cwd: project.dir,
    });

    const pipeline = parse(stdout);
    expect(Object.keys(pipeline), stderr).toEqual(["build-debian-trixie-arm64", "build-debian-trixie-amd64"]);
    expect(pipeline["build-debian-trixie-arm64"]).toMatchObject({
      variables: { TARGET_ARCH: "arm64" },
      script: [`debfarm build ${ARM64} --locked --out "$CI_PROJECT_DIR/shards/"debian-trixie-arm64`],
      artifacts: { paths: ["shards/debian-trixie-arm64"] },
    });
  });

  test("leave out a target with nothing to build", async () => {
    expect(await argsOf(await makeProject({ matrix, architecture: "arm64" }))).toEqual([ARM64]);
  });

  test("build a source with only Architecture: all once a release", async () => {
    const doc = Object.entries(packagingFiles({ name: "doc", architecture: "all" }));
    const project = await makeProject({
      matrix: { ...matrix, packages: [{ path: "." }, { path: "doc" }] },
      files: Object.fromEntries(doc.map(([path, text]) => [`doc/${path}`, text])),
    });

    expect(await argsOf(project)).toEqual([`${ARM64} -p tiny`, TRIXIE]);
    expect(await argsOf(project, ["arm64"])).toEqual([ARM64]);
  });

  test("of one release need a matrix file, which names the lead", async () => {
    const project = await makeProject({ matrix: null });

    expect(await argsOf(project, [TRIXIE, BOOKWORM])).toHaveLength(2);
    await expect(argsOf(project, [TRIXIE, ARM64])).rejects.toThrow("no matrix file");
  });

  test("in the example workflows use only what the plan prints", async () => {
    const [job] = await ciJobs(await loadMatrix({ cwd: (await makeProject()).dir }));
    const workflows = await Promise.all(
      ["github", "gitlab", "gitlab-packages"].map((name) =>
        readFile(join(CHECKOUT, `examples/ci/${name}.yml`), "utf8"),
      ),
    );

    for (const text of workflows) expect(parse(text)).toBeTypeOf("object");
    const used = [...workflows.join().matchAll(/[ (]matrix\.(\w+) /g)].map(([, name]) => name);
    expect(used).toContain("args");
    expect(Object.keys(job)).toEqual(expect.arrayContaining(used));
  });
});

describe("merge", () => {
  async function sharded(): Promise<Project> {
    const project = await makeProject({ matrix });
    await project.commit({
      "debian/control": (await project.read("debian/control")) + binaryStanza("tiny-data", "all"),
    });
    await deliver(project, { selectors: ["amd64"], out: "a" });
    await deliver(project, { selectors: ["arm64"], out: "b" });
    return project;
  }

  async function merged(project: Project, ...folders: string[]): Promise<OutputStatus> {
    const options = { out: project.path("debs"), matrix: await loadMatrix({ cwd: project.dir }) };
    return merge(
      folders.map((folder) => project.path(folder)),
      options,
    );
  }

  test("takes one copy of a build that two shards made, on different days", async () => {
    const project = await sharded();
    await deliver(project, { out: "b", date: "tomorrow" });

    const { builds, missing } = await merged(project, "a", "b");

    expect([builds.map(({ problems }) => problems), missing]).toEqual([[[], []], []]);
    const arm = Object.entries(contents(project.path("b/debian"))).filter(([path]) => path.includes("arm64"));
    expect(contents(project.path("debs/debian"))).toEqual({
      ...contents(project.path("a/debian")),
      ...Object.fromEntries(arm),
    });
  });

  test("takes one copy of an Architecture: all source that machines of two kinds built", async () => {
    const project = await makeProject({ matrix, architecture: "all" });
    await deliver(project, { selectors: ["arm64"], out: "a" });
    await deliver(project, { selectors: ["amd64"], out: "b", date: "tomorrow" });

    expect(await merged(project, "a", "b")).toMatchObject({
      builds: [{ target: ARM64, problems: [] }],
      missing: [],
    });
  });

  test("refuses two different files under one name, and copies nothing", async () => {
    const project = await sharded();
    await deliver(project, { out: "b", content: "two" });

    await expect(merged(project, "a", "b")).rejects.toThrow(
      `tiny-data_${VERSION}_all.deb differs between ${project.path("a")} and ${project.path("b")}`,
    );

    expect(existsSync(project.path("debs"))).toBe(false);
  });

  test("refuses to replace a package in the output folder with other bytes", async () => {
    const project = await sharded();
    await deliver(project, { content: "two" });
    const before = contents(project.path("debs"));

    await expect(merged(project, "a", "b")).rejects.toThrow(`differs between ${project.path("debs")}`);

    expect(contents(project.path("debs"))).toEqual(before);
  });

  test("refuses two versions of one build, and names a shard from an older commit", async () => {
    const project = await sharded();
    await project.commit({ "debian/changelog": changelog("tiny", "2.0") });
    await deliver(project, { selectors: ["amd64"], out: "c" });

    await expect(merged(project, "a", "c")).rejects.toThrow(`what tiny made for ${TRIXIE} differs`);
    const { builds } = await merged(project, "c", "b");

    expect(builds.map(({ problems }) => problems.map(({ kind }) => kind))).toEqual([[], ["inputs-changed"]]);
  });

  test("keeps a shard's failure for publish, and names what no shard has", async () => {
    const project = await sharded();
    const output = await deliver(project, { selectors: ["amd64"], out: "c" });
    await output.recordFailure({ target: TRIXIE, package: "tiny", version: VERSION });

    const { code, stderr } = await debfarm(["merge", "a", "c"], { cwd: project.dir });

    expect(code, stderr).toBe(0);
    expect(stderr).toContain(`tiny for ${TRIXIE}: its last attempt failed`);
    expect(stderr).toContain(`tiny for ${ARM64}: no folder has it`);
    expect(JSON.parse(await project.read("debs/report.json")).ok).toBe(false);
    expect(await debfarm(["publish"], { cwd: project.dir })).toMatchObject({ code: 1, stdout: "" });
  });

  test("again does not undo signatures", async () => {
    const project = await sharded();
    const usual = process.env.GNUPGHOME;
    vi.stubEnv("GNUPGHOME", (await makeSigningKey()).home);
    onTestFinished(() => void vi.stubEnv("GNUPGHOME", usual));
    await merged(project, "a", "b");
    await publish(await loadMatrix({ cwd: project.dir }));
    const signed = contents(project.path("debs"));

    await merged(project, "a", "b");

    expect(contents(project.path("debs"))).toEqual(signed);
  });

  test("says what was lost on the way", async () => {
    const project = await sharded();
    await writeFile(project.path(`a/debian/trixie/tiny_${VERSION}_amd64.deb`), "cut");
    await rm(project.path("b/.debfarm-manifest.json"));

    await expect(merged(project, "a")).rejects.toThrow(
      `since the build: debian/trixie/tiny_${VERSION}_amd64.deb`,
    );
    await expect(merged(project, "b")).rejects.toThrow("has no .debfarm-manifest.json");
    await expect(merged(project, "nowhere")).rejects.toThrow("there is no folder");
  });
});

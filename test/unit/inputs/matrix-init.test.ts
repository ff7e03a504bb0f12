import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { initMatrix } from "../../../src/inputs/matrix/init.js";
import { loadMatrix } from "../../../src/inputs/matrix/load.js";
import { debianArch } from "../../../src/model/distros/architectures.js";
import { debfarm } from "../../support/debfarm.js";
import { folderWith, ids, load, refusal } from "../../support/matrix-file.js";
import { makeProject, type Project } from "../../support/project.js";
import { readSource } from "../../support/staging.js";

const HOST = debianArch(process.arch);

function packaging(folder: string, distribution = "unstable", architecture = "any") {
  return {
    [`${folder}/changelog`]: `hello (1.0) ${distribution}; urgency=low\n`,
    [`${folder}/control`]: `Source: hello\nMaintainer: m <m@debfarm.invalid>\n\nPackage: hello\nArchitecture: ${architecture}\nDescription: x\n`,
  };
}

test.each([
  ["debian/", packaging("debian"), ".", "debian", [`debian/trixie/${HOST}`]],
  [
    "a release and one architecture",
    packaging("debian", "noble", "armhf"),
    ".",
    "debian",
    ["ubuntu/noble/armhf"],
  ],
  ["packaging/debian/", packaging("packaging/debian"), ".", "packaging/debian", [`debian/trixie/${HOST}`]],
  ["a project in a folder", packaging("my: app/debian"), "my: app", "debian", [`debian/trixie/${HOST}`]],
  [
    "a folder a release",
    { ...packaging("pkg/bookworm"), ...packaging("pkg/jammy") },
    ".",
    "pkg/{{codename}}",
    [`debian/bookworm/${HOST}`, `ubuntu/jammy/${HOST}`],
  ],
  ...["packaging/debian", "dist/linux/deb/debian", ".github/debian", "pkg/deb"].map(
    (folder) =>
      [
        `${folder}/ and no changelog`,
        { [`${folder}/control`]: packaging("")["/control"], [`${folder}/rules`]: "" },
        ".",
        folder,
        [`debian/trixie/${HOST}`],
      ] as [string, Record<string, string>, string, string, string[]],
  ),
  [
    "only a binary package's control file",
    { "pkg/DEBIAN/control": "" },
    ".",
    "debian",
    [`debian/trixie/${HOST}`],
  ],
  ["no packaging", {}, ".", "debian", [`debian/trixie/${HOST}`]],
])("init fits a repository with %s", async (_, files, path, folder, targets) => {
  const root = folderWith({ ...files, "docs/x": "" });
  expect(await initMatrix({ cwd: join(root, "docs") })).toBe(join(root, "matrix.yaml"));
  const matrix = await loadMatrix({ cwd: root });
  expect(matrix.packages[0]).toMatchObject({ path: join(root, path), packaging: [folder] });
  expect(ids(matrix.targets)).toEqual(targets);
});

test("a matrix written elsewhere still points at the source", async () => {
  const cwd = folderWith(packaging("debian"));
  const file = await initMatrix({ cwd, file: "ci/nightly.yaml" });
  expect((await loadMatrix({ file })).packages[0].path).toBe(cwd);
});

test("the settings in its comments load when uncommented", async () => {
  const text = readFileSync(await initMatrix({ cwd: folderWith(packaging("debian")) }), "utf8");
  const matrix = await load(text.replace(/^( *)# (?=defaults:|include:| {2}|- )/gm, "$1"));
  expect(matrix.targets[1]).toMatchObject({ id: "ubuntu/noble/amd64", settings: { options: ["nocheck"] } });
});

test.each([undefined, "matrix.yml"])("init with file %s leaves an existing matrix alone", async (file) => {
  const cwd = folderWith({ ...packaging("debian"), "matrix.yml": "mine" });
  expect((await refusal(initMatrix({ cwd, file }))).failures[0].kind).toBe("matrix-exists");
  expect(readFileSync(join(cwd, "matrix.yml"), "utf8")).toBe("mine");
});

/** Both `init` and a build must give the same advice. */
async function expectAdvice(project: Project, advice: string) {
  const { code, stderr } = await debfarm(["init"], { cwd: project.dir });
  expect(code).toBe(0);
  expect(stderr).toContain("no Debian packaging was found");
  expect(stderr).toContain(advice);
  const [{ hint }] = (await refusal(readSource(project.dir))).failures;
  expect(hint).toContain(advice);
  expect(hint).not.toContain("changelog");
}

test("where there is no packaging, init says so", async () => {
  await expectAdvice(await makeProject({ matrix: null, files: { debian: null } }), "dh_make");
});

test.each(["refs/heads/debian/latest", "refs/remotes/origin/debian/latest"])(
  "packaging on %s is named",
  async (ref) => {
    const project = await makeProject({ matrix: null });
    await project.git("update-ref", ref, "HEAD");
    await project.commit({ debian: null });
    await expectAdvice(project, "`git switch debian/latest`");
  },
);

test("packaging in a submodule that is not checked out is named", async () => {
  const project = await makeProject({ matrix: null, files: { debian: null } });
  await project.write({ ".gitmodules": '[submodule "debian"]\npath = debian\nurl = ../packaging\n' });
  await project.git("update-index", "--add", "--cacheinfo", `160000,${"1".repeat(40)},debian`);
  await expectAdvice(project, "The submodule debian is not checked out");
});

test("a build that looks in the wrong folder is told the right one", async () => {
  const project = await makeProject({ matrix: null, files: { "debian/changelog": null } });
  await project.git("mv", "debian", "packaging");
  expect((await refusal(readSource(project.dir))).failures[0].hint).toContain(
    "`source: {packaging: packaging}`",
  );
});

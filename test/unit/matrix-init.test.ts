import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { initMatrix } from "../../src/inputs/matrix/init.js";
import { loadMatrix } from "../../src/inputs/matrix/load.js";
import { debianArch } from "../../src/model/distros/architectures.js";
import { folderWith, ids, load, refusal } from "../support/matrix-file.js";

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

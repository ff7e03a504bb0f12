import { expect, test } from "vitest";
import { loadMatrix } from "../../../src/index.js";
import { folderWith, ids, load, refusal } from "../../support/matrix-file.js";
import { makeProject } from "../../support/project.js";
import { pathsOf, readSource } from "../../support/staging.js";

test.each(["Matrix.yaml", "MATRIX.YML", "matrix.yaml.txt"])("%s is not taken for no matrix", async (name) => {
  const cwd = folderWith({ [name]: "targets: bookworm/arm64" });

  expect((await refusal(loadMatrix({ cwd }))).message).toContain(`${name}: a matrix is found only under`);
  expect(ids((await loadMatrix({ cwd, file: name })).targets)).toEqual(["debian/bookworm/arm64"]);
});

test.each([
  ["changelog", "ChangeLog"],
  ["changelog", "changelog.txt"],
  ["control", "Control"],
  ["source/format", "source/Format"],
  ["patches/series", "patches/series.txt"],
])("debian/%s saved as %s is named, and not taken for absent", async (right, wrong) => {
  const project = await makeProject({ version: "1.0-1", files: { "debian/patches/series": "" } });
  await project.git("mv", `debian/${right}`, `debian/${wrong}`);

  await expect(readSource(project.dir)).rejects.toThrow(
    `debian/${right}: the packaging needs this file under exactly this name, and has "${wrong.split("/").at(-1)}"`,
  );
});

test.each([
  ["dirs", "\ufeffusr/bin\n", "a byte-order mark, which debhelper"],
  ["tiny.links", Buffer.from("\ufeffa b\n", "utf16le"), "UTF-16"],
  ["install", "#!/usr/bin/dh-exec\r\na usr\r\n", "Windows line ends"],
])("debian/%s that debhelper would misread is refused", async (name, content, cause) => {
  const project = await makeProject({ files: { [`debian/${name}`]: content } });

  await expect(readSource(project.dir)).rejects.toThrow(`debian/${name}:1: this file has ${cause}`);
});

test("a list for debhelper may have Windows line ends", async () => {
  const project = await makeProject({ files: { "debian/install": "message.txt usr/share\r\n" } });

  expect(pathsOf(await readSource(project.dir))).toContain("debian/install");
});

const SETTINGS_FOR_TOOLS: Record<string, (value: string) => object> = {
  image: (image) => ({ image }),
  mirror: (value) => ({ mirror: `http://mirror.example/${value}` }),
  components: (components) => ({ components }),
  install: (install) => ({ install }),
  profiles: (profiles) => ({ profiles }),
  options: (options) => ({ options }),
  "a repository's suite": (suite) => ({ repos: { url: "http://repo.example", suite, key: "key.asc" } }),
  "a variable's name": (name) => ({ env: { [name]: "1" } }),
  "install, through vars": (value) => ({ vars: { value }, install: "{{vars.value}}" }),
};

test.each(Object.entries(SETTINGS_FOR_TOOLS))("%s takes one word, and no syntax", async (_, settings) => {
  const loadWith = (value: string) =>
    load(JSON.stringify({ targets: "trixie/amd64", defaults: settings(value) }));

  await expect(loadWith("word")).resolves.toBeDefined();
  for (const value of ['a"b', "a $(b)", "a\nRUN b", "a\rb", "a\x1b[2J"]) {
    expect((await refusal(loadWith(value))).message).not.toMatch(/\p{Cc}/u);
  }
});

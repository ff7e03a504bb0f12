// What git, tar and dpkg-source do under the user's own settings, and with a stranger's files.
import { chmodSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { tempFolder } from "../../support/cleanup.js";
import { exec } from "../../support/process.js";
import { makeProject, writeFiles } from "../../support/project.js";
import { makeDsc } from "../../support/source-package.js";
import { pathsOf, readSource } from "../../support/staging.js";

afterEach(() => vi.unstubAllEnvs());

const messageIn = (tarball: string) => exec("tar", ["-xOf", tarball, "--wildcards", "*/message.txt"]);

test("GIT_CONFIG does not hide the repository's core.fileMode", async () => {
  const project = await makeProject();
  await project.git("config", "core.fileMode", "false");
  chmodSync(project.path("message.txt"), 0o777);
  vi.stubEnv("GIT_CONFIG", "/dev/null");

  expect((await readSource(project.dir)).files).toContainEqual(
    expect.objectContaining({ path: "message.txt", kind: "file" }),
  );
});

test("settings for git's output and patterns do not change a version", async () => {
  const project = await makeProject();
  await project.git("config", "i18n.logOutputEncoding", "UTF-16");
  const hash = (await project.git("rev-parse", "HEAD")).slice(0, 7);
  vi.stubEnv("GIT_LITERAL_PATHSPECS", "1");

  const { packaging } = await readSource(project.dir, { count: { paths: ["*.txt"] } });

  expect([packaging.git("hash"), packaging.git("count")]).toEqual([hash, "1"]);
});

test("a shallow clone is noticed through a link to one of its folders", async () => {
  const project = await makeProject();
  await project.write({ "sub/.keep": "" });
  await project.git("mv", "debian", "sub");
  await project.commit();
  const [clone, link] = [join(tempFolder(), "clone"), join(tempFolder(), "link")];
  await exec("git", ["clone", "--quiet", "--depth=1", `file://${project.dir}`, clone]);
  symlinkSync(join(clone, "sub"), link);

  const { packaging } = await readSource(link);

  expect(() => packaging.git("count")).toThrow("shallow clone");
});

test("an orig from a tag has the same line ends under core.eol=crlf", async () => {
  const project = await makeProject({ version: "1.0-1", files: { ".gitattributes": "* text\n" } });
  await project.git("tag", "upstream/1.0");
  await project.git("config", "core.eol", "crlf");

  const [{ file }] = await (await readSource(project.dir)).originals();

  expect(await messageIn(file)).toBe("hello\n");
});

test("an upstream tag is found under DEP-14's spelling", async () => {
  const project = await makeProject({ version: "1..2~a.-1" });
  await project.git("tag", "upstream/1.#.2_a.#");
  await project.commit({ "message.txt": "later\n" });

  const [{ file }] = await (await readSource(project.dir)).originals();

  expect(await messageIn(file)).toBe("hello\n");
});

test("a tarball leaves no special file in the cache", async () => {
  const [project, folder, cache] = [await makeProject(), tempFolder(), tempFolder()];
  await writeFiles(folder, { "top/file": "" });
  await exec("sh", ["-c", "mkfifo top/pipe && tar -cf a.tar top"], { cwd: folder });
  const archive = { kind: "tarball" as const, name: "a.tar", location: join(folder, "a.tar") };

  expect(pathsOf(await readSource(project.dir, { archive, cache }))).toContain("file");
  expect(await exec("find", [cache, "!", "-type", "f", "!", "-type", "d"])).toBe("");
});

test("a .dsc that git would have to unpack is refused", async () => {
  const location = await makeDsc();
  writeFileSync(location, readFileSync(location, "utf8").replace("3.0 (quilt)", "3.0 (git)"));
  const archive = { kind: "dsc" as const, name: "tiny.dsc", location };

  await expect(readSource(tempFolder(), { archive, packaging: [] })).rejects.toThrow(
    'does not unpack the source format "3.0 (git)"',
  );
});

import * as fs from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { afterEach, describe, expect, test, vi } from "vitest";
import { fromTree } from "../../../src/inputs/source/orig-makers.js";
import { madeFile, Tree } from "../../../src/inputs/source/tree.js";
import { tempFolder } from "../../support/cleanup.js";
import { attempt, exec } from "../../support/process.js";
import { makeProject, Project } from "../../support/project.js";
import { pathsOf, readSource, tarOf, unpack } from "../../support/staging.js";

vi.mock("node:fs", async (original) => {
  const real = await original<typeof fs>();
  return { ...real, openSync: vi.fn(real.openSync) };
});
afterEach(() => {
  vi.unstubAllEnvs();
  vi.useRealTimers();
});

const failure = (kind: string, text = "") => ({
  failures: [{ kind, message: expect.stringContaining(text) }],
});
const modeOf = (folder: string, path: string) => (fs.statSync(join(folder, path)).mode & 0o7777).toString(8);
const textOf = (folder: string, path: string) => fs.readFileSync(join(folder, path), "utf8");
const addSubmodule = (to: Project, from: Project, path: string) =>
  to.git("-c", "protocol.file.allow=always", "submodule", "add", "--quiet", from.dir, path);

describe("what is staged", () => {
  test("tracked files as they are in the work tree, and nothing else", async () => {
    const project = await makeProject({
      files: { "gone.c": "", ".pc/applied-patches": "", "debs/x": "", "debs.c": "" },
    });
    await project.write({
      "message.txt": "edited",
      "gone.c": null,
      "secret.env": "",
      "added.c": "",
      "a/b.o": "",
    });
    await project.git("add", "--intent-to-add", "added.c");
    const source = await readSource(project.dir, {
      exclude: [project.path("matrix.yaml"), project.path("debs")],
    });
    const debian = ["changelog", "control", "rules", "source/format"].map((name) => `debian/${name}`);
    expect(pathsOf(source)).toEqual([".nonce", "added.c", "build.sh", ...debian, "debs.c", "message.txt"]);
    expect(textOf(await unpack(source), "message.txt")).toBe("edited");
    expect(source.warnings).toEqual([expect.stringContaining('"gone.c"')]);
    expect(await source.unstaged()).toEqual(["a/b.o", "matrix.yaml", "secret.env"]);
  });

  test("source.include adds untracked files and folders where they exist", async () => {
    const project = await makeProject({ files: { ".gitignore": ".npmrc\nvendor\n" } });
    await project.write({
      ".npmrc": "",
      "vendor/a/b": "",
      "vendor/.git/HEAD": "",
      "vendor/out/x.deb": "",
      other: "",
    });
    const include = [".npmrc", "./vendor/", "vendor/a", "absent/file", "matrix.yaml", "message.txt"];
    const exclude = [project.path("matrix.yaml"), project.path("vendor/out")];
    const plain = pathsOf(await readSource(project.dir, { exclude }));
    const paths = pathsOf(await readSource(project.dir, { include, exclude }));
    expect(paths).toEqual([...plain, ".npmrc", "matrix.yaml", "vendor/a/b"].sort());
  });

  test.each([
    ["../x", "is outside"],
    [".git/config", "is never staged"],
    ["link/control", "is behind a symbolic link"],
  ])("source.include may not name %s", async (entry, why) => {
    const project = await makeProject();
    fs.symlinkSync("debian", project.path("link"));
    await expect(readSource(project.dir, { include: [entry] })).rejects.toMatchObject(
      failure("bad-source", why),
    );
  });

  test("odd names and links arrive byte for byte", async () => {
    const long = `${"d".repeat(200)}/${"e".repeat(200)}/${"f".repeat(255)}`;
    const names = [
      "a b",
      "new\nline",
      "tab\there",
      "café/💡",
      '"q"',
      "-rf",
      "__proto__",
      "x".repeat(100),
      "y".repeat(101),
      long,
    ];
    const project = await makeProject({ files: Object.fromEntries(names.map((name) => [name, name])) });
    for (const name of ["caf\xe9", "caf\xe8"])
      fs.writeFileSync(Buffer.from(project.path(name), "latin1"), name);
    fs.symlinkSync(Buffer.from("caf\xe9", "latin1"), project.path("latin"));
    fs.symlinkSync(long, project.path("far"));
    fs.symlinkSync("../message.txt", project.path("debian/up"));
    fs.symlinkSync("/nowhere", project.path("absolute"));
    await project.commit({ empty: "", large: Buffer.alloc(3_000_001, "abcdefg") });
    const tree = await unpack(await readSource(project.dir));
    const diff = await attempt("diff", ["-r", "--no-dereference", "--exclude=.git", project.dir, tree]);
    expect(diff).toMatchObject({ code: 0, stdout: "" });
  });

  test("nothing is read through a link that replaced a tracked folder", async () => {
    const project = await makeProject({ files: { "lib/deep/key": "tracked", pipe: "", folder: "" } });
    const elsewhere = await makeProject({ files: { "deep/key": "private" } });
    await project.write({ lib: null, pipe: null, folder: null });
    fs.symlinkSync(elsewhere.dir, project.path("lib"));
    fs.mkdirSync(project.path("folder"));
    await exec("mkfifo", [project.path("pipe")]);
    const source = await readSource(project.dir);
    expect(pathsOf(source).filter((path) => /^(lib|pipe|folder)/.test(path))).toEqual([]);
    expect(source.warnings).toEqual([expect.stringContaining('"folder", "lib/deep/key", "pipe"')]);
  });

  test("submodules arrive whole, and one that is not checked out is named", async () => {
    const [inner, middle, project] = [await makeProject(), await makeProject(), await makeProject()];
    await addSubmodule(middle, inner, "in ner");
    await middle.commit();
    await addSubmodule(project, middle, "lib/middle");
    expect((await readSource(project.dir)).warnings).toEqual([
      expect.stringMatching(/"lib\/middle\/in ner".*--init/),
    ]);
    await project.git("-c", "protocol.file.allow=always", "submodule", "update", "--init", "--recursive");
    await project.write({ "lib/middle/in ner/message.txt": "edited" });
    // As when debfarm runs from a git hook.
    vi.stubEnv("GIT_DIR", project.path(".git"));
    vi.stubEnv("GIT_INDEX_FILE", ".git/index");
    const source = await readSource(project.dir);
    expect(source.warnings).toEqual([]);
    expect(pathsOf(source).filter((path) => path.endsWith("/.git"))).toEqual([]);
    expect(textOf(await unpack(source), "lib/middle/in ner/message.txt")).toBe("edited");
  });

  test("a subfolder of a repository is the top of the tree, also through a link", async () => {
    const project = await makeProject();
    const expected = (await readSource(project.dir, { exclude: [project.path("matrix.yaml")] })).digest;
    fs.mkdirSync(project.path("sub"));
    await project.git("mv", "debian", "build.sh", "message.txt", ".nonce", "matrix.yaml", "sub");
    await project.commit({ outside: "" });
    const link = join(tempFolder(), "link");
    fs.symlinkSync(project.path("sub"), link);
    expect((await readSource(link, { exclude: [join(link, "matrix.yaml")] })).digest).toBe(expected);
  });

  test("a sparse checkout stages what it has, and says what it lacks", async () => {
    const project = await makeProject({ files: { "docs/a": "" } });
    await project.git("sparse-checkout", "set", "--sparse-index", "debian");
    const source = await readSource(project.dir);
    expect(pathsOf(source)).not.toContain("docs/a");
    expect(source.warnings).toEqual(['Outside the sparse checkout, so not staged: "docs/a".']);
  });

  test("a file with a merge conflict is staged once, with a warning", async () => {
    const project = await makeProject();
    await project.git("switch", "-qc", "other");
    await project.commit({ "message.txt": "theirs\n" });
    await project.git("switch", "-q", "main");
    await project.commit({ "message.txt": "ours\n" });
    await expect(project.git("merge", "other")).rejects.toThrow("CONFLICT");
    const source = await readSource(project.dir);
    expect(pathsOf(source).filter((path) => path === "message.txt")).toHaveLength(1);
    expect(source.warnings).toEqual([expect.stringMatching(/merge conflicts.*"message.txt"/)]);
  });

  test("the work tree and .git are left as they were", async () => {
    const project = await makeProject();
    fs.utimesSync(project.path("message.txt"), 1, 1);
    const state = () => exec("find", [project.dir, "-printf", "%p %s %T@ %C@\n"]);
    const before = await state();
    await tarOf(await readSource(project.dir));
    expect(await state()).toBe(before);
  });
});

describe("modes and times", () => {
  test("a linked worktree with umask 077 and other times gives the same tar", async () => {
    const project = await makeProject({ files: { "bin/run": "#!/bin/sh\n" } });
    const other = join(tempFolder(), "worktree");
    await project.git("worktree", "add", "--quiet", other);
    await exec("chmod", ["-R", "go-rwx", other]);
    fs.utimesSync(join(other, "bin/run"), 1, 1);
    const [first, second] = [
      await tarOf(await readSource(project.dir)),
      await tarOf(await readSource(other)),
    ];
    expect(fs.readFileSync(second).equals(fs.readFileSync(first))).toBe(true);
    const listing = await exec("tar", ["--utc", "--full-time", "-tvf", second]);
    expect(
      listing
        .split("\n")
        .slice(1, 4)
        .map((line) => line.replace(/ +/g, " ")),
    ).toEqual([
      "drwxr-xr-x 0/0 0 2024-01-01 12:00:00 bin/",
      "-rwxr-xr-x 0/0 10 2024-01-01 12:00:00 bin/run",
      "-rw-r--r-- 0/0 22 2024-01-01 12:00:00 build.sh",
    ]);
  });

  test("modes come from the work tree, or from the index where core.fileMode is off", async () => {
    const project = await makeProject({ files: { "debian/install": "", run: "#!/bin/sh\n" } });
    fs.chmodSync(project.path("debian/install"), 0o777);
    fs.chmodSync(project.path("run"), 0o666);
    fs.chmodSync(project.path("debian/rules"), 0o644);
    const modes = async () => {
      const tree = await unpack(await readSource(project.dir));
      return ["debian/install", "run", "debian/rules"].map((path) => modeOf(tree, path));
    };
    expect(await modes()).toEqual(["755", "644", "755"]);
    await project.git("config", "core.fileMode", "no");
    expect(await modes()).toEqual(["644", "755", "755"]);
  });

  test("links are links in a checkout without core.symlinks", async () => {
    const project = await makeProject();
    await project.git("mv", "debian", "packaging");
    fs.symlinkSync("packaging", project.path("debian"));
    fs.symlinkSync("message.txt", project.path("link"));
    await project.commit();
    const clone = join(tempFolder(), "clone");
    await project.git("clone", "--quiet", "--config", "core.symlinks=false", project.dir, clone);
    expect(textOf(clone, "link")).toBe("message.txt");
    const source = await readSource(clone);
    expect(fs.readlinkSync(join(await unpack(source), "link"))).toBe("message.txt");
    expect(source.digest).toBe((await readSource(project.dir)).digest);
  });
});

describe("remembered hashes", () => {
  const openedIn = (project: Project) =>
    vi
      .mocked(fs.openSync)
      .mock.calls.map(([path]) => String(path))
      .filter((path) => path === project.path("message.txt"));
  /** Files count as settled once they are a few seconds old. */
  const skipAhead = () => vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 3_600_000 });

  test("spare reading a settled file, but not one that was just written", async () => {
    const [project, cache] = [await makeProject(), tempFolder()];
    vi.useFakeTimers({ toFake: ["Date"], now: fs.statSync(project.path("message.txt")).ctimeMs + 500 });
    for (let run = 0; run < 2; run++) await readSource(project.dir, { cache });
    expect(openedIn(project)).toHaveLength(2);
    vi.setSystemTime(Date.now() + 60_000);
    for (let run = 0; run < 3; run++) await readSource(project.dir, { cache });
    expect(openedIn(project)).toHaveLength(3);
  });

  test("never hide an edit, even one that keeps the size and time", async () => {
    const [project, cache] = [await makeProject({ files: { a: "0", b: "0", c: "0" } }), tempFolder()];
    const name = fc.constantFrom("a", "b", "c").map((each) => project.path(each));
    const kinds = fc.constantFrom("content", "mode", "link", "rename", "delete");
    const digests = new Map<string, string>();
    skipAhead();
    for (const [step, [kind, path, other]] of fc
      .sample(fc.tuple(kinds, name, name), { seed: 5, numRuns: 40 })
      .entries()) {
      // The real guard waits longer than this for the file system's clock to move on.
      await sleep(15);
      if (!fs.lstatSync(path, { throwIfNoEntry: false })?.isFile()) {
        fs.rmSync(path, { force: true });
        fs.writeFileSync(path, "0");
      }
      if (kind === "content") fs.writeFileSync(path, String(step % 10));
      fs.utimesSync(path, 1, 1);
      if (kind === "mode") fs.chmodSync(path, fs.statSync(path).mode ^ 0o100);
      if (kind === "rename") fs.renameSync(path, other);
      if (kind === "delete" || kind === "link") fs.rmSync(path);
      if (kind === "link") fs.symlinkSync(other, path);
      const cached = await readSource(project.dir, { cache });
      expect(cached.files).toEqual((await readSource(project.dir)).files);
      const tar = fs.readFileSync(await tarOf(cached), "latin1");
      expect(digests.get(cached.digest) ?? tar).toBe(tar);
      digests.set(cached.digest, tar);
    }
    expect(digests.size).toBeGreaterThan(20);
  });

  test("of thousands of files outlive an edit, a new file and a deletion", async () => {
    const files = Object.fromEntries(Array.from({ length: 4000 }, (_, n) => [`many/${n}.c`, ""]));
    const [project, cache] = [await makeProject({ files }), tempFolder()];
    skipAhead();
    await readSource(project.dir, { cache });
    await project.commit({ "many/1.c": "edited", "many/2.c": null, "many/2000.h": "" });
    vi.mocked(fs.openSync).mockClear();
    const source = await readSource(project.dir, { cache });
    const opened = vi.mocked(fs.openSync).mock.calls.map(([path]) => String(path));
    expect(opened.filter((path) => path.includes("/many/"))).toEqual([
      project.path("many/1.c"),
      project.path("many/2000.h"),
    ]);
    expect(source.digest).toBe((await readSource(project.dir)).digest);
  });

  test("are made again when their file is cut short", async () => {
    const [project, cache] = [await makeProject(), tempFolder()];
    skipAhead();
    const { digest } = await readSource(project.dir, { cache });
    fs.truncateSync((await exec("find", [cache, "-type", "f"])).trim(), 200);
    expect((await readSource(project.dir, { cache })).digest).toBe(digest);
  });
});

describe("errors", () => {
  test.each([["HELLO\n"], ["longer than before"], [""], [null]])(
    "a file that becomes %j while staged",
    async (text) => {
      const project = await makeProject();
      const source = await readSource(project.dir);
      await project.write({ "message.txt": text });
      const file = join(tempFolder(), "source.tar");
      const writing = source.writeTar(file, new AbortController().signal);
      await expect(writing).rejects.toMatchObject(failure("source-changed", "message.txt"));
      expect(fs.existsSync(file)).toBe(false);
    },
  );

  test("an LFS pointer is refused, unless LFS does not manage the file", async () => {
    const pointer = `version https://git-lfs.github.com/spec/v1\noid sha256:${"0".repeat(64)}\nsize 9\n`;
    const [project, cache] = [
      await makeProject({ files: { "a.txt": pointer, "art/logo.png": pointer } }),
      tempFolder(),
    ];
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 3_600_000 });
    expect(pathsOf(await readSource(project.dir, { cache }))).toContain("art/logo.png");
    await project.write({ ".gitattributes": "*.png filter=lfs\n" });
    await expect(readSource(project.dir, { cache })).rejects.toMatchObject(
      failure("lfs-pointer", ': "art/logo.png"'),
    );
  });

  test("a folder that is missing, or outside any repository", async () => {
    const project = new Project(tempFolder(), "none");
    await expect(readSource(project.path("x"))).rejects.toMatchObject(
      failure("bad-source", "there is no folder"),
    );
    await expect(readSource(project.dir)).rejects.toMatchObject(failure("not-a-repository", project.dir));
  });

  test("another user's repository, with the command that trusts it", async () => {
    const project = await makeProject();
    vi.stubEnv("GIT_TEST_ASSUME_DIFFERENT_OWNER", "1");
    vi.stubEnv("GIT_CONFIG_GLOBAL", "/dev/null");
    vi.stubEnv("GIT_CONFIG_NOSYSTEM", "1");
    await expect(readSource(project.dir)).rejects.toMatchObject({
      failures: [
        { kind: "dubious-ownership", hint: expect.stringContaining(`safe.directory ${project.dir}`) },
      ],
    });
  });

  test("a machine without git", async () => {
    const project = await makeProject();
    vi.stubEnv("PATH", tempFolder());
    await expect(readSource(project.dir)).rejects.toMatchObject({ blame: "machine", ...failure("no-git") });
  });
});

test("two names that the disk takes for one are both staged, as git has them", async () => {
  const project = await makeProject({ files: { "doc/Notes": "upper\n", "doc/notes": "#!/bin/sh\n" } });
  const apart = await readSource(project.dir);
  // A second link stands in for a disk that folds case.
  fs.rmSync(project.path("doc/Notes"));
  fs.linkSync(project.path("doc/notes"), project.path("doc/Notes"));

  const folded = await readSource(project.dir);

  expect([apart.warnings, folded.warnings]).toEqual([
    [],
    [expect.stringContaining('"doc/Notes", "doc/notes"')],
  ]);
  expect(folded.digest).toBe(apart.digest);
  expect(textOf(await unpack(folded), "doc/Notes")).toBe("upper\n");
});

test("a generated orig tarball has the same bytes on every machine", async () => {
  const text = Array.from({ length: 20_000 }, (_, n) => (n * n) % 9973).join(" ");
  const tree = new Tree("/nowhere", [madeFile("numbers", Buffer.from(text))]);
  const options = {
    cache: tempFolder(),
    exclude: [],
    signal: new AbortController().signal,
    root: "/nowhere",
  };

  const { file, sha256 } = await fromTree("a_1.orig.tar.gz", { tree, top: "a" }, options);

  expect(await exec("tar", ["-xzOf", file, "a/numbers"])).toBe(text);
  expect(sha256).toBe("e6fbf8cccbdb9ebc65c0768fadd5398e118c4d310fb6345ed5d866d456befe7f");
});

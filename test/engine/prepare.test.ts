import { existsSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { tempFolder } from "../support/cleanup.js";
import { debField, debFile } from "../support/deb.js";
import { artifact, build, debfarm, plan } from "../support/debfarm.js";
import { packagingFiles } from "../support/packaging.js";
import { exec } from "../support/process.js";
import { makeProject, type Project, TRIXIE } from "../support/project.js";

const ARM64 = "debian/trixie/arm64";

function shipped(project: Project, result, name: string): Promise<string> {
  return debFile(artifact(project, result), `usr/share/tiny/${name}`);
}

describe("prepare", () => {
  test("writes all of debian/, is cached, goes into the source package and leaves the work tree alone", async () => {
    const files = Object.entries(packagingFiles({ name: "tiny" })).filter(([path]) =>
      path.startsWith("debian/"),
    );
    const project = await makeProject({
      script: 'cp made/* "$OUT"',
      files: {
        debian: null,
        ...Object.fromEntries(files.map(([path, text]) => [path.replace("debian", "template"), text])),
        "make-debian.sh": `#!/bin/sh -e
cp -r template debian
sed -i "s/(1.0)/(2.$DEBFARM_RELEASE)/" debian/changelog
mkdir made "$HOME/writable"
echo "$DEBFARM_DISTRO $DEBFARM_CODENAME $DEBFARM_ARCH $GREETING $(id -un)" >made/facts
echo lower >made/name; echo upper >made/NAME; ln -s /etc/passwd made/../link
date +%N >made/time`,
      },
      matrix: {
        source: { prepare: "./make-debian.sh" },
        defaults: { env: { GREETING: "hello" }, build: "full" },
      },
    });
    expect(await plan(project)).toMatchObject([
      { action: "build", reasons: ["its source must be prepared first"] },
    ]);

    const [result] = await build(project);
    expect(result.version).toBe("2.13~debian.13~trixie");
    expect(await shipped(project, result, "facts")).toBe("debian trixie amd64 hello builder\n");
    expect([await shipped(project, result, "name"), await shipped(project, result, "NAME")]).toEqual([
      "lower\n",
      "upper\n",
    ]);
    expect(await exec("tar", ["-tvf", artifact(project, result, /\.tar\.xz$/)])).toMatch(
      /link -> \/etc\/passwd.*made\/facts/s,
    );
    expect(await project.git("status", "--porcelain")).toBe("");

    expect(await plan(project)).toMatchObject([{ package: "tiny", action: "reuse" }]);
    expect(await build(project), "it would write another time").toMatchObject([{ status: "reused" }]);
    expect((await debfarm(["logs", TRIXIE], { cwd: project.dir })).stdout).toContain("dpkg-buildpackage");
    const merged = await debfarm(["merge", "debs", "--out", tempFolder()], { cwd: project.dir });
    expect([merged.code, merged.stderr]).toEqual([0, ""]);
  });

  test("runs once a release, or with `each: target` in every architecture's image", async () => {
    const run = 'echo "$(dpkg --print-architecture) for $DEBFARM_ARCH" >message.txt';
    const project = await makeProject({ matrix: { targets: [ARM64], source: { prepare: run } } });
    expect(await shipped(project, (await build(project))[0], "message.txt")).toBe("amd64 for arm64\n");

    const perTarget = `${run}; sed -i "s/: any/: $DEBFARM_ARCH/" debian/control`;
    await project.setMatrix({
      targets: [TRIXIE, ARM64],
      source: { prepare: { run: perTarget, each: "target" } },
    });
    const messages = (await build(project)).map((result) => shipped(project, result, "message.txt"));
    expect(await Promise.all(messages)).toEqual(["amd64 for amd64\n", "arm64 for arm64\n"]);
  });

  test.each([
    ["echo 'error: no luck'; exit 3", 1, /`prepare` failed for debian\/trixie\/amd64: .*no luck/],
    ["cmake .", 1, /prepare: \{run: COMMAND, install: \[cmake\]\}/],
    ["rm debian/control", 2, /`prepare` left no control file in debian\//],
  ])("says why `%s` gives no source", async (prepare, code, message) => {
    const project = await makeProject({ matrix: { source: { prepare } } });
    const outcome = await debfarm(["build"], { cwd: project.dir });
    expect([outcome.code, outcome.stderr]).toEqual([code, expect.stringMatching(message)]);
  });
});

describe("git: true", () => {
  const QUESTIONS = `git describe --tags --dirty --always; git rev-parse HEAD; git rev-parse --short HEAD; git rev-parse --abbrev-ref HEAD
git log --format='%H %s'; git rev-list --count HEAD; git rev-list --count HEAD -- .; git ls-files; git status --porcelain -uno -- . | wc -l`;
  const answers = (project: Project, folder = ".") =>
    exec("sh", ["-ec", QUESTIONS], { cwd: project.path(folder) });

  test("answers as the checkout does, and nothing else of the repository goes in", async () => {
    const library = await makeProject({ matrix: null });
    const project = await makeProject({
      script: `(${QUESTIONS}) >../answers; mv ../answers "$OUT"
git submodule update --init --recursive; git -C library rev-parse HEAD >"$OUT/library"
(git for-each-ref; git remote -v; ls .git; git cat-file --batch-all-objects --batch) >"$OUT/all"`,
      matrix: { source: { git: true }, defaults: { build: "full" } },
      files: { "debian/source/format": "1.0\n" },
    });
    await project.git(
      "-c",
      "protocol.file.allow=always",
      "submodule",
      "add",
      "--quiet",
      library.dir,
      "library",
    );
    await project.commit();
    await project.git("tag", "--annotate", "--message", "First", "v1.0");
    await project.git("switch", "--quiet", "--create", "private-branch");
    await project.commit({ "private.txt": "private-content\n" });
    await project.git("tag", "private-tag");
    await project.git("switch", "--quiet", "main");
    await project.write({ "message.txt": "private-stash\n" });
    await project.git("stash", "--quiet");
    await project.git("remote", "add", "origin", "https://me:private-password@git.example/x");
    await project.commit({ "later.txt": "later\n" });

    let [result] = await build(project);
    expect(await shipped(project, result, "answers")).toBe(await answers(project));
    expect(await shipped(project, result, "answers")).toMatch(/^v1.0-1-g\w+\n/);
    expect(await shipped(project, result, "library")).toBe(await library.git("rev-parse", "HEAD"));
    expect(await shipped(project, result, "all")).not.toMatch(
      /private-(branch|content|tag|stash|password)\n|git\.example|^hooks$/m,
    );
    expect(await exec("tar", ["-tf", artifact(project, result, /\.tar\.gz$/)])).not.toMatch(/\.git\//);

    await project.git("tag", "v1.1");
    await project.write({ "later.txt": "edited\n", "new.txt": "new\n" });
    await project.git("add", "new.txt");
    [result] = await build(project);
    expect(result.reason).toContain("its tags");
    expect(await shipped(project, result, "answers")).toBe(await answers(project));
    expect(await shipped(project, result, "answers")).toMatch(/^v1.1-dirty\n/);
  });

  test("serves `prepare`, and a source in a folder of its repository", async () => {
    const files = packagingFiles({
      name: "tiny",
      script: `cp prepared "$OUT"; (${QUESTIONS}) >../answers; mv ../answers "$OUT"`,
    });
    const project = await makeProject({
      matrix: {
        source: {
          path: "inner",
          git: true,
          prepare: "git describe --tags --dirty >prepared; echo more >>message.txt",
        },
      },
    });
    await project.commit(
      Object.fromEntries(Object.entries(files).map(([path, text]) => [`inner/${path}`, text])),
    );
    await project.git("tag", "v2");
    await project.commit({ "outside.txt": "outside\n" });
    const [result] = await build(project);
    expect(await shipped(project, result, "answers")).toBe(await answers(project, "inner"));
    expect(await shipped(project, result, "prepared")).toBe(
      await project.git("describe", "--tags", "--dirty"),
    );
  });

  test.each([
    ["is installed", "git", 'git describe 2>/dev/null >"$OUT/version" || true', {}],
    ["is not", undefined, undefined, { Makefile: "VERSION = $(shell git describe 2>/dev/null)\n" }],
  ])(
    "is suggested to a build that asked in vain and went on, where git %s",
    async (_, buildDepends, script, files) => {
      const [{ notes }] = await build(await makeProject({ buildDepends, script, files }));
      expect(notes.join()).toMatch(/^warning: .*in vain.*`git: true`/);
    },
  );
});

test("`home`, `ignore-depends`, and templates in `env` and `overlay`", async () => {
  const control = packagingFiles({ name: "tiny", buildDepends: "make, golang-absent-dev (>= 2) | other" })[
    "debian/control"
  ];
  const project = await makeProject({
    script:
      'echo "$REVISION $LITERAL $(ls -A ~ | wc -l) $(getent passwd builder | cut -d: -f6) $HOME" >"$OUT/facts"; touch ~/file',
    files: { "debian-trixie/control": `${control}Homepage: https://overlay.example/\n` },
    matrix: {
      source: { overlay: "debian-{{codename}}" },
      defaults: {
        home: true,
        "ignore-depends": ["golang-*-dev"],
        env: { REVISION: { template: "{{version}}-{{git.hash}}-{{arch}}" }, LITERAL: "{{arch}}" },
      },
    },
  });
  const [result] = await build(project);
  const hash = (await project.git("rev-parse", "HEAD")).slice(0, 7);
  expect(await shipped(project, result, "facts")).toBe(
    `1.0-${hash}-amd64 {{arch}} 0 /home/builder /home/builder\n`,
  );
  expect(await debField(artifact(project, result), "Homepage")).toBe("https://overlay.example/");

  await project.commit({ "debian-trixie": null });
  expect(existsSync(project.path("debian-trixie"))).toBe(false);
  expect(await debField(artifact(project, (await build(project))[0]), "Homepage")).toBe("");
});

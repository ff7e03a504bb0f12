import { lstatSync, readdirSync, readFileSync, readlinkSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { packagingFiles } from "../../support/packaging.js";
import { attempt } from "../../support/process.js";
import { makeProject } from "../../support/project.js";
import { pathsOf, readerOf, readSource, release, unpack } from "../../support/staging.js";

const FILES = packagingFiles({ name: "tiny", buildDepends: "make" });

function packagingAt(folder: string, version: string) {
  const files = Object.entries(packagingFiles({ name: "tiny", version }));
  return Object.fromEntries(files.map(([path, text]) => [path.replace(/^debian/, folder), text]));
}

test("the packaging says what the source is and needs", async () => {
  const project = await makeProject({ version: "1:2.0-1", buildDepends: ["a", "b (>= 1)"] });
  expect((await readSource(project.dir)).packaging).toMatchObject({
    name: "tiny",
    version: "1:2.0-1",
    epoch: Date.UTC(2024, 0, 1, 12) / 1000,
    changelog: readFileSync(project.path("debian/changelog")),
    format: "3.0 (quilt)",
    relations: { "Build-Depends": "a, b (>= 1)" },
    binaries: [{ name: "tiny", architectures: ["any"] }],
    folder: project.path("debian"),
  });
});

describe("source.packaging", () => {
  test("stages the first candidate that exists as debian/", async () => {
    const project = await makeProject({
      files: { ...packagingAt("pkg/trixie", "13"), "debian/only-here": "" },
    });
    const read = readerOf(project.dir, { packaging: ["pkg/{{codename}}", "debian"] });
    const [trixie, bookworm] = [await read(release("trixie")), await read(release("bookworm"))];
    expect([trixie.packaging.version, bookworm.packaging.version]).toEqual(["13", "1.0"]);
    expect(await read(release("bullseye"))).toBe(bookworm);
    const tree = await unpack(trixie);
    expect(readdirSync(join(tree, "debian")).sort()).toEqual(["changelog", "control", "rules", "source"]);
    expect(readFileSync(join(tree, "debian/changelog"), "utf8")).toContain("tiny (13)");
  });

  test("keeps links to shared files working after the move", async () => {
    const project = await makeProject({
      files: {
        ...packagingAt("pkg/trixie", "13"),
        "pkg/trixie/rules": null,
        "pkg/common/patches/series": "# none\n",
      },
    });
    const links = {
      rules: "../../debian/rules",
      patches: "../common/patches",
      same: "control",
      loop: "..",
      none: "../x",
    };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, project.path("pkg/trixie", name));
    await project.commit();
    const debian = join(await unpack(await readSource(project.dir, { packaging: ["pkg/trixie"] })), "debian");
    expect(readFileSync(join(debian, "rules"), "utf8")).toBe(FILES["debian/rules"]);
    expect(readFileSync(join(debian, "patches/series"), "utf8")).toBe("# none\n");
    expect(["same", "loop", "none"].map((name) => readlinkSync(join(debian, name)))).toEqual([
      "control",
      "..",
      "../x",
    ]);
  });

  test("may lie beside the source", async () => {
    const project = await makeProject({ files: { "upstream/main.c": "" } });
    const source = await readSource(project.path("upstream"), { packaging: ["../debian"] });
    expect(readdirSync(await unpack(source), { recursive: true }).sort()).toEqual([
      "debian",
      ...["changelog", "control", "rules", "source", "source/format"].map((name) => `debian/${name}`),
      "main.c",
    ]);
  });

  test("beside the source, keeps a link that stays inside it", async () => {
    const project = await makeProject({ files: { "upstream/main.c": "", "debian/a/file": "" } });
    symlinkSync("../control", project.path("debian/a/link"));
    await project.commit();
    const tree = await unpack(await readSource(project.path("upstream"), { packaging: ["../debian"] }));
    expect(readlinkSync(join(tree, "debian/a/link"))).toBe("../control");
  });

  test("names every candidate when none exists", async () => {
    const project = await makeProject({ files: { debian: null } });
    const reading = readSource(project.dir, { packaging: ["{{distro}}-{{codename}}", "debian"] });
    await expect(reading).rejects.toThrow(
      "has no Debian packaging for trixie: looked for debian-trixie/, debian/",
    );
  });

  test("does not pass over a candidate that is merely untracked", async () => {
    const project = await makeProject();
    await project.write(packagingAt("trixie", "13"));
    const packaging = ["{{codename}}", "debian"];
    await expect(readSource(project.dir, { packaging })).rejects.toThrow(
      `${project.path("trixie")}: git does not track`,
    );
    expect((await readSource(project.dir, { packaging, include: ["trixie"] })).packaging.version).toBe("13");
  });
});

test("a linked changelog becomes a file, so that the new version does not reach its target", async () => {
  const project = await makeProject();
  await project.git("mv", "debian/changelog", "NEWS");
  symlinkSync("../NEWS", project.path("debian/changelog"));
  await project.commit();
  expect(lstatSync(join(await unpack(await readSource(project.dir)), "debian/changelog")).isFile()).toBe(
    true,
  );
  await project.git("rm", "--cached", "NEWS");
  await expect(readSource(project.dir)).rejects.toThrow('this link points to "../NEWS", which is not staged');
});

test.each(["control", "changelog", "rules", "source/format", "patches/series", "patches/fix.patch"])(
  "an untracked debian/%s is named",
  async (name) => {
    const files = { "debian/patches/series": "# first\nfix.patch -p1\n", "debian/patches/fix.patch": "" };
    const project = await makeProject({ version: "1.0-1", files });
    await project.git("rm", "--cached", `debian/${name}`);
    await expect(readSource(project.dir)).rejects.toThrow(`debian/${name}: git does not track this`);
  },
);

test.each([
  [{ "debian/rules": null }, "debian/rules: the packaging needs this file"],
  [{ "debian/patches/series": "\nlost.patch\n" }, 'series:2: the patch "lost.patch" does not exist'],
  [{ "debian/source/format": "3.0 quilt\n" }, 'format:1: "3.0 quilt" is not a source format'],
  [
    { "debian/control": "Source: other\n\nPackage: x\nArchitecture: all\n" },
    'changelog:1: the changelog calls the source "tiny"',
  ],
  [
    { "debian/changelog": Buffer.alloc(17 * 2 ** 20) },
    "changelog: this file is larger than the limit of 16 MiB",
  ],
])("broken packaging is refused before any build (%#)", async (files, message) => {
  const project = await makeProject({ version: "1.0-1", files });
  await expect(readSource(project.dir)).rejects.toThrow(message);
});

describe("files as editors save them", () => {
  const FORMS: Record<string, (text: string) => Buffer> = {
    "a byte-order mark": (text) => Buffer.from(`\ufeff${text}`),
    "UTF-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
    "Windows line ends": (text) => Buffer.from(text.replaceAll("\n", "\r\n")),
    "classic Mac line ends": (text) => Buffer.from(text.replaceAll("\n", "\r")),
    "Latin-1": (text) => Buffer.from(text.replace("maintainers <", "\xe9quipe <"), "latin1"),
  };
  const cases = ["control", "changelog", "rules", "source/format"].flatMap((name) =>
    Object.entries(FORMS).map(([form, save]) => ({ path: `debian/${name}`, form, save })),
  );

  test.each(cases)(
    "$path with $form is refused exactly if dpkg-buildpackage fails",
    async ({ path, form, save }) => {
      const project = await makeProject({ files: { ...FILES, [path]: save(FILES[path] ?? "") } });
      const outcome = await readSource(project.dir).catch((error: Error) => error.message);
      // Up to and including `debian/rules clean`.
      const steps =
        "dpkg-parsechangelog -STimestamp | grep -q . && dpkg-source --before-build . && debian/rules clean";
      const { code } = await attempt("sh", ["-c", steps], { cwd: project.dir });
      if (code === 0) {
        const packaging = { version: "1.0", epoch: 1704110400, relations: { "Build-Depends": "make" } };
        expect(outcome).toMatchObject({ packaging });
      } else {
        expect(outcome).toContain(`${path}:1: this file has ${form}`);
      }
    },
  );

  test("a maintainer script with Windows line ends is refused at the first one that matters", async () => {
    const script = "#!/bin/sh\n# harmless\r\nset -e\r\n";
    const project = await makeProject({ files: { "debian/kernel.config": script } });
    expect(pathsOf(await readSource(project.dir))).toContain("debian/kernel.config");
    await project.commit({ "debian/tiny.postinst": script });
    await expect(readSource(project.dir)).rejects.toThrow("tiny.postinst:3: this file has Windows line ends");
  });
});

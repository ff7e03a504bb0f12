import { readdir, readFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import type { BuildResult } from "../../src/model/report.js";
import { bareImage } from "../support/bare-build.js";
import { tempFolder } from "../support/cleanup.js";
import { sha256 } from "../support/deb.js";
import { artifact, build } from "../support/debfarm.js";
import { debianDsc } from "../support/debian-archive.js";
import { installAndRun, runScript } from "../support/docker.js";
import { binaryStanza } from "../support/packaging.js";
import { makeProject, type Project, TRIXIE } from "../support/project.js";
import { filesBeside } from "../support/source-package.js";

async function checksums(files: string[]): Promise<Record<string, string>> {
  const debs = files.filter((file) => file.endsWith(".deb"));
  expect(debs).not.toEqual([]);
  return Object.fromEntries(await Promise.all(debs.map(async (deb) => [basename(deb), await sha256(deb)])));
}

function built(project: Project, { artifacts }: BuildResult): Promise<Record<string, string>> {
  return checksums(artifacts.map(({ path }) => project.path("debs", path)));
}

/** `dpkg-source -x` and `dpkg-buildpackage -b`, with no code of debfarm's. */
async function builtBare(dsc: string): Promise<Record<string, string>> {
  const out = tempFolder();
  const tree = basename(dsc)
    .replace(/-[^-]+\.dsc$/, "")
    .replace("_", "-");
  const files = await filesBeside(dsc);
  await runScript({ image: await bareImage(TRIXIE), command: ["bare-dsc.sh", tree], files, out });
  return checksums((await readdir(out)).map((name) => join(out, name)));
}

test("tree from its .dsc has the bytes of the bare build of that .dsc", async () => {
  const dsc = await debianDsc("tree");
  const project = await makeProject({
    matrix: { source: { path: dsc }, defaults: { version: "{{version}}" } },
  });

  const [result] = await build(project, ["--rebuild"]);

  expect(await built(project, result)).toEqual(await builtBare(dsc));
});

test("the source package that we make of tree builds bare to the same bytes", async () => {
  const source = { path: await debianDsc("tree") };
  const project = await makeProject({ matrix: { source, defaults: { build: "full" } } });

  const [result] = await build(project, ["--rebuild"]);

  expect(await builtBare(artifact(project, result, /\.dsc$/))).toEqual(await built(project, result));
});

const GREETING = `--- a/src/hello.c
+++ b/src/hello.c
@@ -59,3 +59,3 @@
   /* Having initialized gettext, get the default message. */
-  greeting_msg = _("Hello, world!");
+  greeting_msg = _("Hello, farm!");
 
`;

test("hello from its .dsc shows the effect of our patch", async () => {
  const project = await makeProject({
    files: { "greeting.patch": GREETING },
    matrix: {
      source: { path: await debianDsc("hello"), patches: "greeting.patch" },
      // Its tests expect the usual greeting.
      defaults: { options: "nocheck" },
    },
  });

  const [result] = await build(project, ["--rebuild"]);

  expect(await installAndRun(TRIXIE, [artifact(project, result, /\/hello_.*\.deb$/)], "hello")).toBe(
    "Hello, farm!\n",
  );
});

test("a full build for arm64 stays accelerated although its source holds a program for the engine", async () => {
  const project = await makeProject({
    version: "1.0-1",
    files: { "prebuilt/true": await readFile("/bin/true") },
    matrix: { targets: ["debian/trixie/arm64"], defaults: { build: "full" } },
  });
  const control = (await project.read("debian/control")) + binaryStanza("tiny-data", "all");
  await project.commit({ "debian/control": control });

  const [result] = await build(project, ["--foreign", "accelerated"]);

  expect(result.strategy).toBe("accelerated");
  const changes = await readFile(artifact(project, result, /_arm64\.changes$/), "utf8");
  expect(/^Architecture: (.*)/m.exec(changes)?.[1].split(" ").sort()).toEqual(["all", "arm64", "source"]);
});

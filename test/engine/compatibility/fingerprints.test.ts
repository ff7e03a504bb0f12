// A part of a fingerprint that moves costs every user their stored results, and a tag that moves their images.
// After a change that is meant to, such as an edit in dockerfiles/, renew the snapshots with `vitest -u`
// and check in the diff that nothing else has moved.
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { copyFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { build } from "../../support/debfarm.js";
import { imageTags } from "../../support/docker.js";
import { AMD64, ARCHIVE, ARM64, type Miniature, startMiniature } from "../../support/miniature.js";
import { exec } from "../../support/process.js";
import type { Project } from "../../support/project.js";
import { digestOf, historyFile, RELEASED, readJson } from "../../support/released.js";

let miniature: Miniature;

beforeAll(async () => {
  miniature = await startMiniature();
});

/** Builds a project's one target, and describes its fingerprint and its images, one part a line. */
async function describeBuild(project: Project, args: string[] = []): Promise<string> {
  const cache = miniature.env.DEBFARM_CACHE;
  // The cache notes each image that a run uses, which tells this build's from the others on the engine.
  const usage = join(cache, "v1/usage");
  await rm(usage, { recursive: true, force: true });
  const isUsed = (tag: string) =>
    existsSync(join(usage, createHash("sha256").update(`image ${tag}`).digest("hex")));

  const [{ target }] = await build(project, args, miniature.env);

  const { key, filesDigest, settings, packages } = (
    await readJson(historyFile(cache, project, "pinned", target))
  ).value;
  expect(key, "the key follows from the parts").toBe(
    digestOf({ version: 1, filesDigest, settings, packages }),
  );
  const tags = (await imageTags("debfarm/*:miniature-*")).filter(isUsed);
  const lines = [
    `files: ${filesDigest}`,
    ...Object.entries(settings).map(([name, value]) => `setting ${name}: ${value}`.trimEnd()),
    ...Object.entries(packages).map(([name, value]) => `package ${name}: ${value}`),
    ...tags.map((tag) => `image ${tag}`),
  ];
  return `${lines.sort().join("\n")}\n`;
}

const snapshot = (name: string) => `fingerprints/${name}.txt`;

test.each([
  ["native", AMD64],
  ["accelerated", ARM64],
  ["qemu", ARM64],
  ["cross", ARM64],
])("the strategy %s keeps its fingerprint and its image tags", async (strategy, target) => {
  const project = await miniature.project([target], { foreign: strategy === "native" ? "auto" : strategy });

  await expect(await describeBuild(project)).toMatchFileSnapshot(snapshot(strategy));
});

test("a build with settings and downloads keeps its fingerprint and its image tags", async () => {
  const project = await miniature.project([AMD64], {
    env: { CFLAGS: "-O1" },
    options: ["terse"],
    profiles: ["nocheck"],
    ccache: false,
    fetch: miniature.fetch,
  });

  await expect(await describeBuild(project)).toMatchFileSnapshot(snapshot("fetch"));
});

test("a build from a template keeps its fingerprint and its image tag", async () => {
  const project = await miniature.project([AMD64], { dockerfile: "own.hbs", vars: { oven: "hot" } });
  await exec("dpkg-deb", ["--extract", join(ARCHIVE, "pool/base-files_1.0_amd64.deb"), project.path("root")]);
  await project.commit({
    "own.hbs": "FROM scratch\nCOPY root /\nENV OVEN={{vars.oven}}\n{{> toolchain}}\n{{> deps}}\n",
  });

  // An engine gives the template's image a new id each time, and these parts follow from that id.
  const described = (await describeBuild(project)).replace(
    /^(setting the image or template: |image debfarm\/(?:toolchain|deps|build):.*-)[0-9a-f]+$/gm,
    "$1(by the id)",
  );

  await expect(described).toMatchFileSnapshot(snapshot("template"));
});

test.each([AMD64, ARM64])(
  "a lock file of 0.1.0 builds %s with no index, to the same fingerprint",
  async (target) => {
    const project = await miniature.project([AMD64, ARM64], { fetch: miniature.fetch });
    await copyFile(join(RELEASED, "miniature/matrix.lock"), project.path("matrix.lock"));
    await rm(join(miniature.env.DEBFARM_CACHE, "v1/indexes"), { recursive: true, force: true });
    miniature.repo.requests.length = 0;

    const described = await describeBuild(project, ["--locked", target]);

    expect(miniature.repo.requests.filter((path) => path.startsWith("/dists"))).toEqual([]);
    await expect(described).toMatchFileSnapshot(snapshot(`locked-${target.split("/")[2]}`));
  },
);

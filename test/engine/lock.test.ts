import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startAptRepo } from "../support/apt-repo.js";
import { tempFolder } from "../support/cleanup.js";
import { debFile, makeDeb, sha256 } from "../support/deb.js";
import { artifact, build, debfarm, plan } from "../support/debfarm.js";
import { dropFromCache, lock, lockedSum, newLibrary, replaceAll } from "../support/lock.js";
import { packagingFiles } from "../support/packaging.js";
import { makeProject, TRIXIE } from "../support/project.js";
import { startSnapshots } from "../support/snapshots.js";

const PASSWORD = "s3cret-of-the-repository";

test("--locked gives the locked bytes after the repository has moved on, until the lock is updated", async () => {
  const repo = await startAptRepo([newLibrary("moving", "1:1.0+a~1")], { credentials: `me:${PASSWORD}` });
  const snapshots = await startSnapshots(join(repo.folder, "pool"));
  const project = await makeProject({
    buildDepends: "moving",
    script: `cp /usr/share/moving/id "$OUT"
dpkg-query -W -f '\${Package} \${Version}\\n' >"$OUT/installed"
test ! -e /.debfarm/bin/ccache`,
    matrix: { defaults: { repos: [repo.entry], snapshots: snapshots.url } },
  });

  expect(await lock(project)).toContain(`added tiny for ${TRIXIE}`);
  const text = await project.read("matrix.lock");
  expect(text).not.toMatch(new RegExp(`${PASSWORD}|127\\.0\\.0\\.1|https?:`));
  expect(await lock(project)).toContain("is unchanged");
  expect(await project.read("matrix.lock")).toBe(text);

  const sum = await sha256(join(repo.folder, "pool", "moving_1.0+a~1_all.deb"));
  expect(text).toContain(sum);
  await replaceAll(repo, newLibrary("moving", "1:2.0"));
  await dropFromCache(sum);
  repo.requests.length = 0;

  const [result] = await build(project, ["--locked"]);
  const deb = artifact(project, result);
  const original = await sha256(deb);
  expect(await debFile(deb, "usr/share/tiny/id")).toMatch(/^1:1.0\+a~1 /);
  expect(repo.requests, "no index is read").toEqual(["/pool/moving_1.0+a~1_all.deb"]);
  expect(snapshots.requests).toHaveLength(2);
  const locked = JSON.parse(text).targets[TRIXIE].tiny.sections.flatMap(({ install }) => install);
  const versions = new Map(
    locked.flatMap(({ packages }) => packages.map((each) => [each.name, each.version])),
  );
  // It is in the image for the compiler cache, and a build that has not asked for it does not see it.
  versions.delete("ccache");
  const installed = (await debFile(deb, "usr/share/tiny/installed")).trim().split("\n");
  expect(installed.sort()).toEqual([...versions].map((pair) => pair.join(" ")).sort());

  repo.stop();
  expect(await lockedSum(project)).toBe(original);
  expect(await plan(project, ["--locked"])).toMatchObject([{ action: "reuse" }]);
  const shell = await debfarm(["shell", "--locked", TRIXIE, "--", "cat", "/usr/share/moving/id"], {
    cwd: project.dir,
  });
  expect(shell.stdout).toMatch(/^1:1.0\+a~1 /);

  const moved = await startAptRepo([newLibrary("moving", "1:2.0")]);
  await project.setMatrix({ defaults: { repos: [moved.entry], snapshots: snapshots.url } });
  expect(await plan(project, ["--locked"]), "an address is no input").toMatchObject([{ action: "reuse" }]);
  expect(await lock(project)).toContain("moving:all 1:1.0+a~1 -> 1:2.0");
  const before = new Set(text.split("\n"));
  expect((await project.read("matrix.lock")).split("\n").filter((line) => !before.has(line))).toHaveLength(1);
});

test("--locked names what no longer fits the lock", async () => {
  const given = await makeDeb(newLibrary("given"));
  const defaults = { install: [given], snapshots: "none" };
  const project = await makeProject({ buildDepends: "make", matrix: { defaults } });
  const absent = await debfarm(["build", "--locked"], { cwd: project.dir });
  expect([absent.code, absent.stderr]).toEqual([
    2,
    expect.stringContaining("matrix.lock, which does not exist"),
  ]);
  await lock(project);
  const reason = async (more = {}, buildDepends = "make") => {
    await project.setMatrix({ defaults: { ...defaults, ...more } });
    await project.write(packagingFiles({ name: "tiny", buildDepends }));
    const [{ error }] = await plan(project, ["--locked"]);
    return error?.message;
  };

  expect(await reason({ env: { A: "b" } }, "make,\n sl [arm64]")).toBeUndefined();
  expect(await reason({}, "make (>= 4), sl")).toContain(
    "Build-Depends now has make (>= 4), sl in place of make",
  );
  expect(await reason({ pockets: ["security"] })).toContain("archive no longer has trixie-updates main");
  expect(await reason({ image: "127.0.0.1:1/own:1" })).toContain(
    "the base now has own:1 in place of bootstrap",
  );
  expect(await reason({ install: [await makeDeb(newLibrary("given"))] })).toContain("the file of given 1.0");
  const files = [{ url: "http://127.0.0.1:1/new.bin", sha256: "0".repeat(64) }];
  expect(await reason({ fetch: { files } })).toContain("fetch.files now has new.bin");

  await project.setMatrix({ targets: ["debian/bookworm/amd64"] });
  const { code, stdout } = await debfarm(["build", "--locked"], { cwd: project.dir });
  expect([code, stdout]).toEqual([2, expect.stringContaining("it has no entry for tiny")]);
});

test("an export brings the lock file and every locked file to an empty cache", async () => {
  const project = await makeProject({ matrix: { defaults: { snapshots: "none" } } });
  const file = join(tempFolder(), "inputs.tar");
  await lock(project, ["--export", file]);
  const text = await project.read("matrix.lock");
  await project.write({ "matrix.lock": null });
  const env = { DEBFARM_CACHE: tempFolder() };

  await project.write({ "cut.tar": Buffer.alloc(2000, "x") });
  const refused = await debfarm(["lock", "--import", "cut.tar"], { cwd: project.dir, env });
  expect([refused.code, refused.stderr]).toEqual([2, expect.stringContaining("cannot import")]);

  await lock(project, ["--import", file], env);
  expect(await project.read("matrix.lock")).toBe(text);
  const sums = [...new Set(text.match(/[0-9a-f]{64}/g))].sort();
  expect((await readdir(join(env.DEBFARM_CACHE, "v1/pool"))).sort()).toEqual(sums);
});

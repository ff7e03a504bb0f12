import { cp, readdir, readFile, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { debFile, sha256 } from "../../support/deb.js";
import { artifact, build, debfarm, plan, readReport } from "../../support/debfarm.js";
import { lock } from "../../support/lock.js";
import { AMD64, ARM64, startMiniature } from "../../support/miniature.js";
import { changelog, packagingFiles } from "../../support/packaging.js";
import { TRIXIE, writeFiles } from "../../support/project.js";
import {
  eventsByType,
  historyFile,
  lostFields,
  RELEASED,
  readJson,
  releasedCopy,
  releasedProject,
} from "../../support/released.js";

const PANTRY = ["-p", "pantry", "--no-checks"];

test("a lock file of 0.1.0 fits its project, and locking another source leaves its entries whole", async () => {
  const project = await releasedProject();
  const { targets } = await readJson(project.path("matrix.lock"));
  const planned = await plan(project, ["--locked", "--rebuild"]);
  expect(planned.map(({ action, error }) => error ?? action)).toEqual(["build", "build"]);

  await writeFiles(project.path("zest"), packagingFiles({ name: "zest" }));
  await project.commit({
    "matrix.yaml": (await project.read("matrix.yaml")).replace("recipe]", "recipe, zest]"),
  });
  expect(await lock(project, ["-p", "zest"])).toContain("written: 3 builds");

  expect((await readJson(project.path("matrix.lock"))).targets).toMatchObject(targets);
});

test("where the archive is as it was, a lock file of 0.1.0 needs no update", async () => {
  const miniature = await startMiniature();
  const project = await miniature.project([AMD64, ARM64], { fetch: miniature.fetch });
  const text = await readFile(join(RELEASED, "miniature/matrix.lock"), "utf8");
  await project.write({ "matrix.lock": text });

  expect(await lock(project, [], miniature.env)).toContain("is unchanged");
  expect(await project.read("matrix.lock")).toBe(text);
});

test("a lock file of 0.1.0 builds the next version into its output folder, with the fields of 0.1.0", async () => {
  const project = await releasedProject();
  // The locked packages leave the mirror in time, so today's take their place in the first two sections.
  const released = await readJson(project.path("matrix.lock"));
  await project.write({ "matrix.lock": null });
  await lock(project, ["-p", "pantry"]);
  const today = (await readJson(project.path("matrix.lock"))).targets[TRIXIE].pantry.sections;
  for (const place of [0, 1]) {
    released.targets[TRIXIE].pantry.sections[place].install = today[place].install.map(
      ({ packages, order }) => ({
        packages: packages.map(({ name, version, arch, sha256, size, from, path }) => ({
          name,
          version,
          arch,
          sha256,
          size,
          from,
          path,
        })),
        order,
      }),
    );
  }
  await project.commit({
    "matrix.lock": JSON.stringify(released),
    "pantry/debian/changelog": changelog("pantry", "1.1"),
    "pantry/message.txt": project.dir,
  });
  expect(await lostFields("plan-waiting", { builds: await plan(project, ["--locked"]) })).toEqual([]);

  const built = await debfarm(["build", "--locked", "--ui", "json"], { cwd: project.dir });

  expect(built.code, built.stdout.slice(-4000) + built.stderr).toBe(0);
  const report = await readReport(project);
  expect(await debFile(artifact(project, report.builds[1]), "usr/share/recipe/message.txt")).toBe(
    project.dir,
  );
  const folder = "debian/trixie";
  const earlier = await readdir(join(RELEASED, "output", folder));
  expect((await readdir(project.path("debs", folder))).sort(), "1.0 of pantry has made way").toEqual(
    earlier.map((name) => name.replace(/^(pantry.*)_1\.0~/, "$1_1.1~")).sort(),
  );
  expect(await lostFields("report-checked", report)).toEqual([]);
  expect(await lostFields("events-checked", { phase: eventsByType(built.stdout).phase })).toEqual([]);
  expect(await lostFields("manifest", await readJson(project.path("debs/.debfarm-manifest.json")))).toEqual(
    [],
  );
  for (const kind of ["intoto", "cdx"]) {
    const document = await readJson(
      project.path("debs", folder, `recipe_1.0~debian.13~trixie_all.${kind}.json`),
    );
    expect(await lostFields(kind, document)).toEqual([]);
  }

  const verified = await debfarm(["verify", "-p", "pantry", "--same", "clock"], { cwd: project.dir });

  expect(verified.code, verified.stdout.slice(-4000) + verified.stderr).toBe(0);
  expect(await lostFields("verify", await readJson(project.path("debs/verify.json")))).toEqual([]);
});

test("the history in a cache of 0.1.0 still names what has changed", async () => {
  const project = await releasedProject();
  const cache = await releasedCopy("cache");
  await rename(join(cache, "v1/history/pantry.json"), historyFile(cache, project, "pantry", TRIXIE));
  await project.write({ "pantry/message.txt": "edited\n" });

  const [{ reasons }] = await plan(project, ["--locked", ...PANTRY], { DEBFARM_CACHE: cache });

  // The other reasons are the settings that have moved since, which fingerprints.test.ts shows.
  expect(reasons[0]).toBe("message.txt changed");
  expect(reasons.filter((reason) => /^(debian\/|libc6|contents of)/.test(reason))).toEqual([]);
});

test("a result in a cache of 0.1.0 is delivered whole", async () => {
  const project = await releasedProject();
  await project.commit({ "pantry/.nonce": project.dir, debs: null });
  await build(project, PANTRY);
  // An edit to debfarm's scripts changes every key, so the result is put under today's.
  const { key } = (await readJson(project.path("debs/.debfarm-manifest.json"))).builds[0].built;
  const entry = join(process.env.DEBFARM_CACHE, "v1/results", key);
  const results = join(RELEASED, "cache/v1/results");
  await rm(entry, { recursive: true });
  await cp(join(results, (await readdir(results))[0]), entry, { recursive: true });
  const { artifacts, log, details } = (await readJson(entry, "result.json")).value;
  await project.write({ debs: null });

  const [result] = await build(project, PANTRY);

  expect(result).toMatchObject({ status: "reused", strategy: details.strategy, base: details.base });
  expect(result.artifacts.map(({ path }) => path)).toEqual(
    artifacts.map(({ name }) => `debian/trixie/${name}`),
  );
  for (const { name, sha256: sum } of [...artifacts, log]) {
    expect(await sha256(project.path("debs/debian/trixie", name)), name).toBe(sum);
  }
  const provenance = await readJson(
    project.path("debs/debian/trixie/pantry_1.0~debian.13~trixie_amd64.intoto.json"),
  );
  expect(provenance.predicate.runDetails.metadata.startedOn).toBe(details.execution.startedOn);
});

import { describe, expect, test } from "vitest";
import { withBuiltDebs } from "../../../src/core/build/built-debs.js";
import type { Job } from "../../../src/core/build/job.js";
import { findJob, listJobs } from "../../../src/core/plan/jobs.js";
import { loadMatrix } from "../../../src/inputs/matrix/load.js";
import type { RunOptions } from "../../../src/model/options.js";
import { stanzas } from "../../support/checks.js";
import { type MemberOptions, makePackages } from "../../support/packages.js";
import { TRIXIE } from "../../support/project.js";
import { listingSession } from "../../support/sessions.js";

const ARM64 = "debian/trixie/arm64";
const BOTH = { targets: [ARM64, TRIXIE] };
async function jobsOf(members: Record<string, MemberOptions>, matrix: object = {}, options: RunOptions = {}) {
  const project = await makePackages(members, matrix);
  return listJobs(listingSession(), await loadMatrix({ cwd: project.dir }), options);
}

/** One line a job, such as "app:arm64 < lib:arm64". */
function lines(jobs: Job[]): string[] {
  return jobs.map(({ id, needs }) => [id, ...needs].join(" < ").replaceAll("debian/trixie/", ""));
}

describe("the order", () => {
  test("follows Build-Depends and Provides, for each architecture", async () => {
    const jobs = await jobsOf(
      {
        app: { buildDepends: "absent | codec (>= 2), libc6-dev" },
        lib: {
          binaries: stanzas("libx; any; Provides: $" + "{x:Provides}, codec (= $" + "{binary:Version})"),
        },
      },
      BOTH,
    );

    expect(lines(jobs)).toEqual(["lib:arm64", "app:arm64 < lib:arm64", "lib:amd64", "app:amd64 < lib:amd64"]);
  });

  test("is reduced by architecture, profile and scope", async () => {
    const app = {
      buildDepends: "arm [arm64], tests <!nocheck>",
      sourceFields: "Build-Depends-Indep: docs",
      binaries: stanzas("app; any", "app-doc; all"),
    };
    const matrix = { ...BOTH, defaults: { profiles: ["nocheck"] } };

    const jobs = await jobsOf({ app, arm: {}, tests: {}, docs: {} }, matrix, { packages: ["app"] });

    expect(lines(jobs)).toEqual([
      "arm:arm64",
      "app:arm64 < arm:arm64",
      "docs:amd64",
      "app:amd64 < docs:amd64",
    ]);
  });

  test("follows the run-time Depends of what is needed, to the lead's Architecture: all packages", async () => {
    const members = {
      app: { buildDepends: "lib" },
      lib: {
        binaries: stanzas("lib; any; Depends: $" + "{misc:Depends}, lib-data, helper", "lib-data; all"),
      },
      helper: {},
    };

    const jobs = await jobsOf(members, BOTH, { packages: ["app"], selectors: ["arm64"] });

    expect(lines(jobs).at(-1)).toBe("app:arm64 < lib:arm64 < lib:amd64 < helper:arm64");
    expect(jobs[1].notes).toEqual([`not selected, but app:${ARM64} needs its lib-data`]);
  });

  test("follows `install`, which does not hold for the source that makes the package", async () => {
    const jobs = await jobsOf({ app: {}, tool: {} }, { defaults: { install: ["tool", "jq"] } });

    expect(lines(jobs)).toEqual(["tool:amd64", "app:amd64 < tool:amd64"]);
    expect(jobs.map(({ target }) => target.settings.install)).toEqual([["jq"], ["tool", "jq"]]);
  });

  test("takes a cross build's tools from the engine's architecture, where that is listed", async () => {
    const members = {
      app: { buildDepends: "lib, gen:native, tool" },
      lib: {},
      gen: {},
      tool: { binaries: stanzas("tool; any; Multi-Arch: foreign") },
    };
    const options: RunOptions = { packages: ["app"], selectors: ["arm64"], foreign: "cross" };
    const last = async (matrix: object, more: RunOptions = {}) =>
      lines(await jobsOf(members, matrix, { ...options, ...more })).at(-1);

    expect(await last(BOTH)).toBe("app:arm64 < lib:arm64 < gen:amd64 < tool:amd64");
    expect(await last({ targets: [ARM64] })).toBe("app:arm64 < lib:arm64");
    expect(await last(BOTH, { foreign: "auto" })).toBe("app:arm64 < lib:arm64 < gen:arm64 < tool:arm64");
  });

  test("leaves a source that needs itself to the archive", async () => {
    expect(lines(await jobsOf({ cc: { buildDepends: "cc" }, other: {} }))).toEqual([
      "cc:amd64",
      "other:amd64",
    ]);
  });
});

test("a build is offered the packages of what it needs, however indirectly, and no others", async () => {
  const jobs = await jobsOf({
    other: {},
    lib: {},
    mid: { buildDepends: "lib" },
    app: { buildDepends: "mid" },
  });
  const made = new Map(jobs.map((job) => [job.id, { job, debs: [`${job.name.package}.deb`] }]));

  expect(withBuiltDebs(jobs[3], made).builtDebs).toEqual(["lib.deb", "mid.deb"]);
});

describe("the source package", () => {
  const summary = (jobs: Job[]) => jobs.map(({ id, makes, skip }) => `${id} ${skip ? "skipped" : makes}`);

  test("is the lead's, and a selection without the lead says so", async () => {
    const matrix = { ...BOTH, defaults: { build: "full" } };

    expect(summary(await jobsOf({ app: {} }, matrix))).toEqual([`${ARM64} binary`, `${TRIXIE} full`]);
    const [alone] = await jobsOf({ app: {} }, matrix, { selectors: ["arm64"] });
    expect(alone.notes).toEqual([`${TRIXIE} builds the source package`]);
  });

  test("is made by a lead that has no binary package to make", async () => {
    const jobs = await jobsOf({ app: { architecture: "arm64" } }, { ...BOTH, defaults: { build: "full" } });

    expect(summary(jobs)).toEqual([`${ARM64} binary`, `${TRIXIE} source`]);
  });

  test("leaves the other targets nothing to do with `build: source`", async () => {
    const jobs = await jobsOf({ app: {} }, { ...BOTH, defaults: { build: "source" } });

    expect(summary(jobs)).toEqual([`${ARM64} skipped`, `${TRIXIE} source`]);
    expect(jobs[0].skip).toContain(TRIXIE);
  });
});

describe("mistakes", () => {
  test("a cycle is named, with the packages that make it", async () => {
    const members = {
      app: { buildDepends: "one" },
      one: { buildDepends: "libtwo" },
      two: { buildDepends: "one", binaries: stanzas("libtwo; any") },
    };

    await expect(jobsOf(members)).rejects.toThrow(
      /matrix.yaml:\d+:\d+: .*: one -> two -> one \(one needs libtwo from two; two needs one from one\)/,
    );
  });

  test("two sources may share neither their name nor a binary package's", async () => {
    await expect(jobsOf({ one: {}, copy: { name: "one" } })).rejects.toThrow(
      "has the source package one twice",
    );
    await expect(jobsOf({ one: {}, two: { binaries: stanzas("one; all") } })).rejects.toThrow(
      "one and two both make the binary package one",
    );
  });

  test.each(["wrods", "libwords1"])("-p %s suggests the source package", async (name) => {
    const members = { app: {}, words: { binaries: stanzas("libwords1; any") } };

    await expect(jobsOf(members, {}, { packages: [name] })).rejects.toThrow('did you mean "words"?');
  });

  test("a command for one build asks for -p", async () => {
    const matrix = await loadMatrix({
      cwd: (await makePackages({ app: { buildDepends: "lib" }, lib: {} })).dir,
    });
    const find = (name?: string) => findJob(listingSession(), matrix, matrix.targets[0], { package: name });

    await expect(find()).rejects.toMatchObject({ failures: [{ hint: "Choose with -p: lib, app." }] });
    expect((await find("app")).job.id).toBe(`app:${TRIXIE}`);
  });
});

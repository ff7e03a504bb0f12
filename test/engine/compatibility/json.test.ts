// stored-files.test.ts has the fields that only real packages give: checks, provenance and verification.
import { expect, test } from "vitest";
import { debfarm, readReport } from "../../support/debfarm.js";
import { AMD64, ARM64, startMiniature } from "../../support/miniature.js";
import { eventsByType, lostFields } from "../../support/released.js";

test("the plan, the events and the report of builds that succeed keep their fields", async () => {
  const miniature = await startMiniature();
  const project = await miniature.project([AMD64, ARM64], {
    fetch: miniature.fetch,
    engine: process.env.DOCKER_HOST,
  });
  const run = async (...args: string[]) => {
    const { code, stdout, stderr } = await debfarm(args, { cwd: project.dir, env: miniature.env });
    expect(code, stdout.slice(-4000) + stderr).toBe(0);
    return stdout;
  };

  const events = eventsByType(await run("build", "--ui", "json"));
  const report = await readReport(project);
  expect(await lostFields("events", events)).toEqual([]);
  expect(report).toMatchObject({ schema: 1, ok: true, builds: [{ status: "built" }, { status: "built" }] });
  expect(events["run-finished"]).toMatchObject([{ report, exitCode: 0 }]);
  expect(events["build-finished"].map(({ result }) => result)).toEqual(expect.arrayContaining(report.builds));

  const planned = JSON.parse(await run("plan", "--json", "--rebuild"));
  expect(await lostFields("plan", planned)).toEqual([]);
  expect(planned).toMatchObject({
    schema: 1,
    builds: [
      { target: AMD64, action: "build", strategy: "native" },
      { target: ARM64, action: "build", strategy: "accelerated" },
    ],
  });

  const again = eventsByType(await run("build", "--ui", "json"));
  expect(await lostFields("events-reused", again)).toEqual([]);
  expect((await readReport(project)).builds).toMatchObject([{ status: "reused" }, { status: "reused" }]);
});

test("the plan, the events and the report of a failed and a skipped build keep their fields", async () => {
  const miniature = await startMiniature();
  const project = await miniature.project([AMD64, ARM64]);
  const control = await project.read("pinned/debian/control");
  await project.write({
    "pinned/debian/control": control
      .replace(/^Build-Depends:.*/m, "Build-Depends: sieve\nBuild-Conflicts: libflour-dev")
      .replace("any", "amd64"),
  });
  const run = (...args: string[]) => debfarm(args, { cwd: project.dir, env: miniature.env });

  const planned = JSON.parse((await run("plan", "--json")).stdout);
  const { code, stdout } = await run("build", "--ui", "json");

  expect(await lostFields("plan-failed", planned)).toEqual([]);
  expect(planned.builds).toMatchObject([{ action: "fail" }, { action: "skip" }]);
  const events = eventsByType(stdout);
  expect(await lostFields("events-failed", events)).toEqual([]);
  const report = await readReport(project);
  expect(report).toMatchObject({
    ok: false,
    builds: [{ status: "failed", error: { kind: "unmet-dependency" } }, { status: "skipped" }],
  });
  expect(events["run-finished"]).toMatchObject([{ report, exitCode: 1 }]);
  expect(code).toBe(1);
});

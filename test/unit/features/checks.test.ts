import { setImmediate } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { followUpFor } from "../../../src/api/features.js";
import type { Job } from "../../../src/core/build/job.js";
import { finished } from "../../../src/core/build/result.js";
import { findJob, listJobs } from "../../../src/core/plan/jobs.js";
import { schedulerFor } from "../../../src/core/run/scheduler.js";
import { TaskGraph } from "../../../src/core/run/task-graph.js";
import { tasksFor } from "../../../src/core/run/tasks.js";
import { readOutcome } from "../../../src/features/checks/autopkgtest/results.js";
import { readSuite, type TestGroup } from "../../../src/features/checks/autopkgtest/suite.js";
import { loadChecks, settingsDigest, whyNotChecked } from "../../../src/features/checks/check.js";
import { checksFollowUp } from "../../../src/features/checks/follow-up.js";
import { loadMatrix } from "../../../src/inputs/matrix/load.js";
import type { CheckSettings } from "../../../src/model/checks.js";
import type { EventBody } from "../../../src/model/events.js";
import type { RunOptions } from "../../../src/model/options.js";
import type { BuildStatus } from "../../../src/model/report.js";
import { checkedProject, stanzas } from "../../support/checks.js";
import { makePackages } from "../../support/packages.js";
import { type Project, TRIXIE } from "../../support/project.js";
import { listingSession } from "../../support/sessions.js";

const ARM64 = "debian/trixie/arm64";
const signal = new AbortController().signal;

describe("the plan", () => {
  /** One line a job: itself, and what its checks need. */
  async function planOf(project: Project, options: RunOptions) {
    const matrix = await loadMatrix({ cwd: project.dir });
    const session = listingSession();
    const followUp = await followUpFor(session, undefined, matrix, options);
    const jobs = await listJobs(session, matrix, { ...options, followUp });
    return jobs.map(({ id, followUpNeeds = [] }) =>
      [id, ...followUpNeeds].join(" < ").replaceAll("debian/trixie/", ""),
    );
  }

  test.each([
    ["install", "Depends: data", ["arm64 < amd64", "amd64"]],
    ["install", "Suggests: data", ["arm64"]],
    ["autopkgtest", "Suggests: data", ["arm64 < amd64", "amd64"]],
    ["lintian", "Depends: data", ["arm64"]],
  ])("for %s of an ARM package with %s is %j", async (check, relation, expected) => {
    const binaries = [`tiny; any; ${relation}`, "data; all"];
    const project = await checkedProject({ checks: check }, { binaries, targets: [ARM64, TRIXIE] });
    const matrix = await loadMatrix({ cwd: project.dir });

    expect(await planOf(project, { selectors: ["arm64"] })).toEqual(expected);
    expect(await planOf(project, { selectors: ["arm64"], checks: false })).toEqual(["arm64"]);
    expect((await findJob(listingSession(), matrix, matrix.targets[0], {})).job.id).toBe(ARM64);
  });

  test("follows run-time dependencies round a cycle, and a test's Depends", async () => {
    const project = await makePackages(
      {
        a: { binaries: stanzas("a; any; Depends: b") },
        b: { binaries: stanzas("b; any; Depends: a") },
        tool: {},
        idle: {},
      },
      { defaults: { checks: ["install", "autopkgtest"] } },
    );
    await project.commit({ "b/debian/tests/control": "Tests: one\nDepends: @,\n# idle,\n tool\n" });

    expect(await planOf(project, { packages: ["a"] })).toEqual([
      "a:amd64 < b:amd64",
      "b:amd64 < tool:amd64 < a:amd64",
      "tool:amd64",
    ]);
  });
});

describe("a run", () => {
  /** Builds and checks are puppets. lib's checks need app, which is built against lib. */
  async function farm() {
    const target = { settings: { limits: {}, checks: ["install"] } };
    const jobs = [
      { id: "lib", needs: [], followUpNeeds: ["app"] },
      { id: "app", needs: ["lib"], followUpNeeds: ["lib"] },
    ].map((job) => ({ ...job, target, name: { package: job.id }, notes: [] }) as unknown as Job);
    const running = new Map<string, (status: BuildStatus) => void>();
    const puppet = (name: string, stop: AbortSignal) =>
      new Promise<BuildStatus>((end) => {
        running.set(name, end);
        stop.addEventListener("abort", () => end("cancelled"));
      }).finally(() => running.delete(name));
    const told: string[] = [];
    const emit = (event: EventBody) => {
      if (event.type === "build-finished") told.push(`${event.build} ${event.result.status}`);
      if (event.type === "build-queued") told.push(`${event.build} queued`);
    };
    const tasks = tasksFor(jobs, {
      emit,
      out: "",
      expectedSeconds: new Map(),
      build: async (job, _, stop) => finished(job, { status: await puppet(`build ${job.id}`, stop) }),
      followUp: {
        ...(await checksFollowUp([], undefined)),
        run: async ({ job, built, signal: stop }) => ({
          result: { ...built, status: await puppet(`check ${job.id}`, stop), checks: [] },
        }),
      },
    });
    const scheduler = schedulerFor({ cpus: 4, memoryBytes: 2 ** 36 }, jobs);
    const graph = new TaskGraph(tasks, { schedulerOf: () => scheduler, signal, failFast: false, emit });
    const done = graph.run();
    await setImmediate();
    const end = async (name: string, status: BuildStatus = "built") => {
      (running.get(name) as (status: BuildStatus) => void)(status);
      await setImmediate();
    };
    return { graph, done, told, end, running: () => [...running.keys()].sort() };
  }

  test("holds up no build for a check, and a build finishes with its checks", async () => {
    const { done, told, end, running } = await farm();

    await end("build lib");
    expect([running(), told]).toEqual([["build app"], []]);
    await end("build app");
    expect(running()).toEqual(["check app", "check lib"]);
    await end("check lib", "failed");
    await end("check app");

    expect(told).toEqual(["lib failed", "app built"]);
    expect((await done).map(({ result }) => result.status)).toEqual(["failed", "built"]);
  });

  test("says that checks did not run for want of a build", async () => {
    const { done, told, end } = await farm();

    await end("build lib");
    await end("build app", "failed");

    expect(told).toEqual(["app failed", "lib built"]);
    expect((await done)[0].result.checks).toMatchObject([
      { status: "not-run", summary: "it needs app, which failed" },
    ]);
  });

  test("cancels a build's checks, and retries them without building again", async () => {
    const { graph, done, told, end, running } = await farm();
    await end("build lib");
    await end("build app");

    graph.cancel("lib");
    await setImmediate();
    graph.retry("lib");
    await setImmediate();

    expect(running()).toEqual(["check app", "check lib"]);
    await end("check lib");
    await end("check app");
    expect(told).toEqual(["lib cancelled", "lib queued", "lib built", "app built"]);
    expect((await done).map(({ result }) => result.status)).toEqual(["built", "built"]);
  });
});

test("publishing needs every check of the matrix to have passed with today's settings", async () => {
  const settings: CheckSettings = {
    checks: ["lintian"],
    lintian: { failOn: "error", ignore: [] },
    upgradeFrom: [],
  };
  const checks = await loadChecks([{ settings }]);
  const record = { name: "lintian", settings: settingsDigest(checks.get("lintian"), settings) };
  const stricter: CheckSettings = { ...settings, lintian: { failOn: "warning", ignore: [] } };

  expect(whyNotChecked(checks, settings, [{ ...record, status: "passed" }])).toBeUndefined();
  expect(whyNotChecked(checks, settings, [{ ...record, status: "failed" }])).toBe("its lintian check failed");
  expect(whyNotChecked(checks, settings, [{ ...record, status: "not-run" }])).toBe(
    "its lintian check has not run",
  );
  expect(whyNotChecked(checks, settings)).toBe("its lintian check has not run");
  expect(whyNotChecked(checks, stricter, [{ ...record, status: "passed" }])).toContain(
    "settings of its lintian check",
  );
});

describe("autopkgtest's tests", () => {
  const binaries = [
    { name: "tool", architectures: ["any"], recommends: "extra (>= 1), $" + "{misc:Recommends}" },
    { name: "tool-arm", architectures: ["arm64"] },
  ];
  const packaging = { binaries, relations: { "Build-Depends": "flex <!nocheck>" } };
  const suiteOf = (control: string) =>
    readSuite(control, "control", {
      packaging,
      arch: "amd64",
      profiles: [],
      built: ["tool"],
      network: false,
    });

  test.each([
    ["", "tool"],
    ["Depends: a | b, # why\n  # more\n c [arm64],", "a | b, c [arm64]"],
    ["Depends: @recommends@, @builddeps@", "extra (>= 1), build-essential, flex <!nocheck>"],
    ["Restrictions: needs-sudo", "tool, sudo"],
  ])("with %j depend on %s", (fields, depends) => {
    expect(suiteOf(`Tests: one\n${fields}\n`)).toMatchObject([
      { names: ["one"], depends, skipped: undefined },
    ]);
  });

  test.each([
    "Architecture: arm64",
    "Architecture: !amd64",
    "Restrictions: isolation-machine",
    "Restrictions: needs-internet",
  ])("are skipped with %s", (field) => expect(suiteOf(`Tests: one\n${field}\n`)[0].skipped).toMatch(/^it /));

  test("get a container each if they break it", () => {
    const groups = suiteOf("Tests: a, b\n\nTests: c d\nRestrictions: breaks-testbed\n");
    expect(groups.map(({ names }) => names)).toEqual([["a", "b"], ["c"], ["d"]]);
  });

  test.each([
    [0, "one PASS\ntwo PASS\n", ["passed", "passed"]],
    [2, "one PASS\ntwo FLAKY non-zero exit status 1\n", ["passed", "skipped"]],
    [0, "one PASS\n", ["passed", "failed"]],
    [16, "one PASS\ntwo PASS\ntestbed failure: gone\n", ["failed", "failed"]],
    [100, "", ["failed", "failed"]],
  ])("after status %i and %j have %j", (code, summary, expected) => {
    const outcome = { code, results: new Map([["summary", summary]]), lines: [] };
    const { items } = readOutcome({ names: ["one", "two"] } as TestGroup, outcome);
    expect(items.map((item) => item.outcome)).toEqual(expected);
  });
});

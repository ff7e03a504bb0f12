import { readFile } from "node:fs/promises";
import { expect, test } from "vitest";
import { DebfarmError, loadMatrix, plan, type RunEvent, run, verify } from "../../src/index.js";
import { makeProject, TRIXIE } from "../support/project.js";

test("a program loads, plans and runs a matrix, and hears its events in order", async () => {
  const project = await makeProject({ script: 'echo working; cp message.txt "$OUT"' });
  const matrix = await loadMatrix({ cwd: project.dir });
  expect((await plan(matrix)).builds).toMatchObject([{ target: TRIXIE, action: "build" }]);

  const farm = await run(matrix);
  const events: RunEvent[] = [];
  farm.subscribe((event) => events.push(event));
  const { report, exitCode } = await farm.done;

  expect(exitCode).toBe(0);
  expect(report).toEqual(JSON.parse(await readFile(project.path("debs/report.json"), "utf8")));
  expect(events.map(({ type }) => type).filter((type) => /^(run|build)-/.test(type))).toEqual([
    "run-started",
    "build-started",
    "build-finished",
    "run-finished",
  ]);
  expect(events).toContainEqual(
    expect.objectContaining({ type: "log", text: expect.stringMatching(/^working$/m) }),
  );
  expect((await plan(matrix)).builds).toMatchObject([{ action: "reuse" }]);
});

test("abort ends a running build, and the run says so", async () => {
  const project = await makeProject({ script: "echo sleeping; sleep 600" });
  const farm = await run(await loadMatrix({ cwd: project.dir }));
  farm.subscribe((event) => {
    if (event.type === "log" && /^sleeping$/m.test(event.text)) farm.abort();
  });

  expect(await farm.done).toMatchObject({
    exitCode: 130,
    report: { ok: false, builds: [{ status: "cancelled" }] },
  });
});

test("a selector that matches nothing rejects with a DebfarmError", async () => {
  const matrix = await loadMatrix({ cwd: (await makeProject()).dir });

  const error = await run(matrix, { selectors: ["s390x"] }).catch((caught) => caught);

  expect(error).toBeInstanceOf(DebfarmError);
  expect(error.blame).toBe("input");
});

test("verify, given the options of a run on a Swarm, says that it rebuilds on the engine, and varies it", async () => {
  const project = await makeProject();
  const matrix = await loadMatrix({ cwd: project.dir });
  await (await run(matrix)).done;

  const options = { swarm: "registry.invalid/debfarm", cache: process.env.DEBFARM_CACHE };
  const rebuild = await verify(matrix, options);
  const events: RunEvent[] = [];
  rebuild.subscribe((event) => events.push(event));
  const { report } = await rebuild.done;

  expect(events).toContainEqual(
    expect.objectContaining({ level: "warning", message: expect.stringContaining("not on the Swarm") }),
  );
  expect(report.builds).toMatchObject([{ verified: { varied: expect.arrayContaining(["clock"]) } }]);
});

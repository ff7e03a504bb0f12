import fc from "fast-check";
import { expect, test } from "vitest";
import { reduce, TAIL_LINE_LENGTH, TAIL_LINES } from "../../../src/model/run-state.js";
import { MISSING_HEADER, ScriptedRun } from "../../support/scripted-run.js";

const build = "debian/trixie/amd64";

function started() {
  const run = new ScriptedRun();
  run.start([build]);
  run.compile(build);
  return run;
}

test("the tail is the log's last lines, however the log was cut into events", () => {
  const line = fc.constantFrom("", "a", "b", "x".repeat(TAIL_LINE_LENGTH + 5));
  fc.assert(
    fc.property(fc.array(fc.array(line, { maxLength: 300, size: "max" }), { maxLength: 4 }), (pieces) => {
      const run = started();
      for (const lines of pieces)
        run.emit({ type: "log", build, text: lines.map((each) => `${each}\n`).join("") });
      const expected = pieces
        .flat()
        .slice(-TAIL_LINES)
        .map((each) => each.slice(0, TAIL_LINE_LENGTH));
      expect(run.state.builds[0].tail).toEqual(expected);
    }),
    { seed: 3 },
  );
});

test("a download's progress goes once it is complete and the work has moved on", () => {
  const run = started();
  const afterLog = (done: number, total: number) => {
    run.emit({ type: "progress", build, label: "downloading", done, total, unit: "bytes" });
    run.emit({ type: "log", build, text: "a line\n" });
    return run.state.builds[0].progress;
  };
  expect(afterLog(5, 10)).toMatchObject({ done: 5 });
  expect(afterLog(10, 10)).toBeUndefined();
});

test("a retried build starts afresh", () => {
  const run = started();
  run.emit({ type: "log", build, text: "old\n" });
  run.now += 5000;
  run.finish(build, "failed", { error: MISSING_HEADER });
  run.emit({ type: "build-queued", build });
  expect(run.state.builds[0]).toMatchObject({ status: "queued", tail: [], ranBefore: 0 });
  expect(run.state.builds[0].result).toBeUndefined();
});

test("late news of a shared image does not bring a cancelled build back", () => {
  const run = started();
  run.finish(build, "cancelled");
  run.emit({ type: "phase", build, phase: "deps" });
  expect(run.state.builds[0].status).toBe("cancelled");
});

test("an earlier state is never changed", () => {
  const { state } = started();
  const copy = structuredClone(state);
  reduce(state, { type: "log", build, text: "line\n", time: 1 });
  reduce(state, { type: "notice", level: "info", message: "hello", time: 1 });
  expect(state).toEqual(copy);
});

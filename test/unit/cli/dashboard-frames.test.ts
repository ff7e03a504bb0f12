import fc from "fast-check";
import { renderToString } from "ink";
import { createElement } from "react";
import stringWidth from "string-width";
import { describe, expect, test } from "vitest";
import { Frame } from "../../../cli/views/dashboard/components/frame.js";
import { Controls } from "../../../cli/views/dashboard/controls.js";
import { MISSING_HEADER, ScriptedRun, targetGrid } from "../../support/scripted-run.js";

const [BOOKWORM_AMD64, BOOKWORM_ARM64, TRIXIE_AMD64, TRIXIE_ARM64] = targetGrid(2, 2);

function dashboard(ids: string[], { columns = 80, rows = 24, unicode = true, expectedSeconds = 0 } = {}) {
  const run = new ScriptedRun();
  run.start(ids, { expectedSeconds: expectedSeconds || undefined });
  const size = { columns, rows };
  const controls = new Controls({ run, stop: () => run.abort(), redraw: () => {} });
  const frame = () => {
    const look = { theme: { colour: false, unicode }, now: run.now, tick: 0 };
    const props = { state: run.state, focus: controls.focus(run.state, size), size, look };
    return renderToString(createElement(Frame, props), { columns });
  };
  const selected = () => controls.focus(run.state, size).selected?.id;
  const press = (...keys: string[]) => {
    selected();
    for (const key of keys) controls.press(key, run.state, size);
  };
  return { run, frame, press, selected };
}

describe("layout", () => {
  const sizes = [
    [80, 24],
    [200, 50],
    [40, 12],
    [97, 31],
  ];
  const matrices = [
    [1, 1],
    [2, 2],
    [4, 3],
    [10, 6],
    [20, 3],
    [60, 1],
    [8, 8],
  ];

  test.each(sizes)(
    "every matrix fills %ix%i exactly, with the selected failure in sight",
    (columns, rows) => {
      for (const [releases, architectures] of matrices) {
        const ids = targetGrid(releases, architectures);
        const { run, frame } = dashboard(ids, { columns, rows, expectedSeconds: 4000 });
        for (const id of ids) run.compile(id, `${"長い\tline ".repeat(80)}\n`.repeat(60));
        run.now += 754_000;
        run.finish(ids[ids.length - 1], "failed", { error: MISSING_HEADER });
        run.emit({ type: "notice", level: "warning", message: "two\nlines" });

        const lines = frame().split("\n");
        expect(lines).toHaveLength(rows);
        expect(Math.max(...lines.map((line) => stringWidth(line)))).toBe(columns - 1);
        expect(lines.join("\n")).toMatch(/[▸┃] ?✗ failed[\s\S]*error: The header/);
        expect(lines[rows - 1]).toContain("q quit");
      }
    },
  );

  test("60 targets in ten releases are all on an 80x24 screen", () => {
    expect(
      dashboard(targetGrid(10, 6))
        .frame()
        .match(/· queued {0,2}(?![ ─]*╮)/g),
    ).toHaveLength(60);
  });

  test("a grid that scrolls says how many failures are out of sight", () => {
    const ids = targetGrid(20, 3);
    const { run, frame, press } = dashboard(ids);
    press("right");
    run.finish(ids[59], "failed", { error: MISSING_HEADER });
    expect(frame()).toContain("↓ 21 more (1 failed)");
  });

  test("each package has its own rows, and releases that share a codename stay apart", () => {
    expect(dashboard([`libfoo:${TRIXIE_AMD64}`, `foo:${TRIXIE_AMD64}`]).frame()).toMatch(
      /2 packages[\s\S]* libfoo debian\/trixie[\s\S]* foo debian\/trixie/,
    );
    expect(dashboard(targetGrid(10, 6)).frame()).toMatch(/deb\/bookworm[\s\S]*ras\/bookworm/);
  });

  test("a tiny terminal still shows the progress", () => {
    expect(dashboard(targetGrid(4, 3), { columns: 30, rows: 6 }).frame()).toMatch(
      /0\/12 done[\s\S]*needs 40x12/,
    );
  });

  test("no log line or failure text can leave its panel or reach the terminal", () => {
    const pieces = fc.oneof(
      fc.string({ unit: "binary" }),
      fc.constantFrom("\x1b[2J", "\x1b]0;", "\x9b", "\r", "\t", "日本", "e\u0301", "👩‍💻"),
    );
    const text = fc.array(pieces, { maxLength: 40 }).map((parts) => parts.join(""));
    fc.assert(
      fc.property(text, text, fc.boolean(), (line, message, unicode) => {
        const { run, frame } = dashboard([TRIXIE_AMD64], { unicode });
        run.compile(TRIXIE_AMD64, `${line}\n`);
        run.finish(TRIXIE_AMD64, "failed", { error: { kind: message, message, hint: line } });
        const lines = frame().split("\n");
        expect(lines).toHaveLength(24);
        expect(lines.join("")).not.toMatch(unicode ? /\p{Cc}/u : /[^ -~]/);
        expect(Math.max(...lines.map((each) => stringWidth(each)))).toBe(79);
      }),
      { seed: 3, numRuns: 60 },
    );
  });
});

describe("progress", () => {
  test("time left comes from the last duration, and waiting for cores does not use it up", () => {
    const { run, frame } = dashboard([TRIXIE_AMD64], { expectedSeconds: 100 });
    run.compile(TRIXIE_AMD64);
    run.now += 10_000;
    run.emit({ type: "phase", build: TRIXIE_AMD64, phase: "build", waiting: true });
    run.now += 500_000;
    run.emit({ type: "phase", build: TRIXIE_AMD64, phase: "build" });
    run.now += 30_000;
    expect(frame()).toMatch(/~1m00s left[\s\S]*build +40s[\s\S]*━─+ 1m00s left/);
    run.now += 90_000;
    expect(frame()).toMatch(/━━━─{10,} overdue/);
  });

  test("a first build promises no time", () => {
    const { run, frame } = dashboard([TRIXIE_AMD64]);
    run.compile(TRIXIE_AMD64);
    expect(frame()).not.toContain("left");
  });

  test("a download shows how far it is, until the next phase", () => {
    const { run, frame } = dashboard([TRIXIE_AMD64]);
    run.emit({ type: "phase", build: TRIXIE_AMD64, phase: "deps" });
    run.emit({
      type: "progress",
      build: TRIXIE_AMD64,
      label: "Downloading",
      done: 2e6,
      total: 8e6,
      unit: "bytes",
    });
    expect(frame()).toMatch(/25%[\s\S]*Downloading 2.0 MB of 8.0 MB/);
    run.emit({ type: "phase", build: TRIXIE_AMD64, phase: "build" });
    expect(frame()).not.toContain("Downloading");
  });
});

describe("keys", () => {
  test("the selection follows a running, then a failed build, until the user picks one", () => {
    const { run, press, selected } = dashboard(targetGrid(2, 2));
    run.compile(TRIXIE_AMD64);
    expect(selected()).toBe(TRIXIE_AMD64);
    run.compile(BOOKWORM_AMD64);
    expect(selected()).toBe(TRIXIE_AMD64);
    run.finish(TRIXIE_ARM64, "failed");
    expect(selected()).toBe(TRIXIE_ARM64);
    press("up");
    expect(selected()).toBe(BOOKWORM_ARM64);
    press("tab");
    expect(selected()).toBe(TRIXIE_AMD64);
    press("escape");
    expect(selected()).toBe(TRIXIE_ARM64);
  });

  test("arrows cross holes in the grid and stop at its edges", () => {
    const { press, selected } = dashboard([BOOKWORM_AMD64, TRIXIE_ARM64]);
    press("up", "left", "right");
    expect(selected()).toBe(BOOKWORM_AMD64);
    press("down", "down");
    expect(selected()).toBe(TRIXIE_ARM64);
  });

  test("c and r act only where they make sense, and say so otherwise", () => {
    const { run, press, frame } = dashboard([TRIXIE_AMD64]);
    press("r");
    expect(frame()).toContain("Only a failed or cancelled build can be retried");
    press("c");
    run.finish(TRIXIE_AMD64, "cancelled");
    press("c", "r");
    expect(run.calls).toEqual([`cancel ${TRIXIE_AMD64}`, `retry ${TRIXIE_AMD64}`]);
  });

  test("q leaves the log or the help without stopping the run, but Ctrl-C always stops it", () => {
    const { run, press, frame } = dashboard([TRIXIE_AMD64]);
    press("enter", "/", "q", "c", "?");
    expect(frame()).toMatch(/no log yet[\s\S]*\/qc\?/);
    press("escape", "q", "?", "q");
    expect(run.calls).toEqual([]);
    press("enter", "/", "ctrl-c");
    expect(run.calls).toEqual(["abort"]);
  });
});

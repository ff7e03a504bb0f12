import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Writable } from "node:stream";
import { describe, expect, test } from "vitest";
import { formatPlan, formatPlanJson } from "../../../cli/commands/plan.js";
import { preparationPrinter } from "../../../cli/preparation.js";
import { printLog } from "../../../cli/print-log.js";
import type { Plan, PlannedBuild } from "../../../src/model/report.js";
import { tempFolder } from "../../support/cleanup.js";
import { until } from "../../support/process.js";

function planOf(...builds: Partial<PlannedBuild>[]): Plan {
  const usual = { target: "debian/trixie/amd64", package: "tiny", version: "1.0", action: "build" } as const;
  return { schema: 1, builds: builds.map((build) => ({ ...usual, reasons: [], ...build })) };
}

describe("plan", () => {
  test("shows each build's action, with its reasons or its error", () => {
    const error = { kind: "no-emulator", message: "armhf cannot run here", hint: "Run doctor --fix." };
    const plan = planOf(
      { action: "reuse", strategy: "native" },
      { target: "debian/bookworm/arm64", strategy: "qemu", reasons: ["src/main.c changed"] },
      { target: "debian/trixie/armhf", action: "fail", reasons: [error.message], error },
    );
    expect(formatPlan(plan)).toBe(`\
TARGET                 PACKAGE  VERSION  ACTION
debian/trixie/amd64    tiny     1.0      reuse
debian/bookworm/arm64  tiny     1.0      build (qemu)
    src/main.c changed
debian/trixie/armhf    tiny     1.0      fail
    armhf cannot run here
    hint: Run doctor --fix.

1 to build, 1 up to date, 1 cannot be built`);
  });

  test("keeps the plan's own count of further reasons", () => {
    const reasons = [...Array.from({ length: 5 }, (_, index) => `${index}.c changed`), "and 35 more"];
    expect(formatPlan(planOf({ reasons }))).toContain("4.c changed\n    and 35 more");
  });

  test("JSON holds no workflow command", () => {
    const plan = planOf({ reasons: ["##[error]x changed"] });
    expect(formatPlanJson(plan)).not.toContain("##[");
    expect(JSON.parse(formatPlanJson(plan))).toEqual(plan);
  });

  test("a file name's control characters reach no terminal, yet JSON keeps the name", () => {
    const plan = planOf({ reasons: ["a\x1b[2J\x9b\nb changed"] });
    expect(formatPlan(plan)).toContain("    a b changed\n");
    expect(formatPlanJson(plan).replaceAll("\n", "")).not.toMatch(/\p{Cc}/u);
    expect(JSON.parse(formatPlanJson(plan))).toEqual(plan);
  });
});

describe("logs", () => {
  function printing(content: string | undefined, growing: boolean) {
    const log = { file: join(tempFolder(), "log"), growing, printed: "", controller: new AbortController() };
    if (content !== undefined) writeFileSync(log.file, content);
    const output = new Writable({
      write(chunk, _encoding, next) {
        log.printed += chunk;
        next();
      },
    });
    return { log, done: printLog(log.file, () => log.growing, output, log.controller.signal) };
  }

  test("prints a long log whole, without escape codes", async () => {
    const text = "é€\n".repeat(200_000);
    const { log, done } = printing(`\x1b[31mred\x1b[0m\n${text}`, false);
    await done;
    expect(log.printed === `red\n${text}`).toBe(true);
  });

  test("follows from before the log exists to its very last line", async () => {
    const { log, done } = printing(undefined, true);
    writeFileSync(log.file, "first\n");
    await until(() => log.printed === "first\n");
    appendFileSync(log.file, "last\n");
    log.growing = false;
    await done;
    expect(log.printed).toBe("first\nlast\n");
  });

  test("follows a log that starts afresh, until it is interrupted", async () => {
    const { log, done } = printing("the first attempt\n", true);
    await until(() => log.printed !== "");
    writeFileSync(log.file, "again\n");
    await until(() => log.printed.includes("again"));
    log.controller.abort();
    await done;
    expect(log.printed).toBe("the first attempt\nagain\n");
  });

  test("names a log that is missing", async () => {
    const { log, done } = printing(undefined, false);
    await expect(done).rejects.toThrow(`there is no log at ${log.file}`);
  });
});

test("shell says what it waits for, without a line for every step of progress", () => {
  const lines: string[] = [];
  const onEvent = preparationPrinter((line) => lines.push(line));
  onEvent({ type: "phase", build: "b", phase: "deps", time: 0 });
  for (let done = 1; done <= 4; done++) {
    onEvent({
      type: "progress",
      build: "b",
      label: "installing",
      done,
      total: 9,
      unit: "packages",
      time: done * 1000,
    });
  }
  onEvent({ type: "log", build: "b", text: "noise\n", time: 5000 });
  onEvent({ type: "notice", level: "warning", message: "old \x1b[1mindex", time: 5000 });

  expect(lines).toEqual([
    "debfarm: preparing the build dependencies",
    "debfarm:   installing 3 of 9 packages",
    "debfarm: warning: old index",
  ]);
});

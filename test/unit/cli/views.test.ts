import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Writable } from "node:stream";
import { describe, expect, test } from "vitest";
import { GROUP_LENGTH } from "../../../cli/views/github.js";
import { showRun, type Ui } from "../../../cli/views/index.js";
import { BACKLOG_BYTES } from "../../../cli/views/output.js";
import { tempFolder } from "../../support/cleanup.js";
import { MISSING_HEADER, ScriptedRun, targetGrid } from "../../support/scripted-run.js";

const [A, B, C, D] = targetGrid(2, 2);

class Collector extends Writable {
  text = "";
  override _write(chunk: Buffer, _: string, done: () => void) {
    this.text += chunk;
    done();
  }
}

async function show(
  ui: Ui,
  script: (run: ScriptedRun, stdout: Writable) => void,
  env: NodeJS.ProcessEnv = {},
  quiet = false,
) {
  const [stdout, stderr] = [new Collector(), new Collector()];
  const run = new ScriptedRun();
  const shown = showRun(run, ui, { stdout, stderr, env }, quiet);
  script(run, stdout);
  run.end();
  await shown;
  return { stdout: stdout.text, stderr: stderr.text };
}

function mixedRun(run: ScriptedRun) {
  run.start([A, B, C, D]);
  run.compile(A, "first\n\nsecond\n");
  run.compile(B, "other\n");
  run.emit({ type: "log", build: A, text: "third\n" });
  run.finish(B, "failed", { error: MISSING_HEADER, strategy: "qemu", attempts: 2 });
  run.finish(A, "built");
  run.finish(C, "reused", { notes: ["built with the network on"] });
  run.finish(D, "skipped", { reason: "No package is for arm64" });
  run.now += 75_000;
}

const HOSTILE =
  "\x1b[2J\x1b]0;title\x07\x9b31m\r::stop-commands::x\n  ::error::forged\n##[error]old form \u202e";

function hostileRun(run: ScriptedRun) {
  run.start([A]);
  run.emit({ type: "notice", level: "info", message: HOSTILE });
  run.emit({ type: "notice", level: "warning", message: HOSTILE });
  run.compile(A, `${HOSTILE}\n`);
  run.finish(A, "failed", {
    error: {
      kind: HOSTILE,
      message: HOSTILE,
      hint: HOSTILE,
      lines: [HOSTILE, "```"],
      place: { file: HOSTILE },
    },
    artifacts: [{ path: `${HOSTILE}|.deb`, size: 1, sha256: "" }],
    notes: [HOSTILE],
    log: HOSTILE,
  });
}

describe("plain", () => {
  test("a pipe gets lines with the target in front, then the summary with failures last", async () => {
    expect((await show("auto", mixedRun)).stdout).toBe(`[debian/bookworm/amd64] ==> build
[debian/bookworm/amd64] first
[debian/bookworm/amd64]${" "}
[debian/bookworm/amd64] second
[debian/bookworm/arm64] ==> build
[debian/bookworm/arm64] other
[debian/bookworm/amd64] third
[debian/bookworm/arm64] ==> failed in build after 14s (qemu, 2 attempts)
[debian/bookworm/amd64] ==> built in 14s

+ debian/bookworm/amd64  hello 1.0-1~bookworm  built in 14s
     53.2 kB  debs/debian/bookworm/hello_1.0-1~bookworm_amd64.deb
= debian/trixie/amd64    hello 1.0-1~trixie  reused
     53.2 kB  debs/debian/trixie/hello_1.0-1~trixie_amd64.deb
    note: built with the network on
- debian/trixie/arm64    hello 1.0-1~trixie  skipped
    No package is for arm64

X debian/bookworm/arm64  hello 1.0-1~bookworm  failed in build after 14s (qemu, 2 attempts)
    error: The header zlib.h is not installed in the build environment
      | src/pack.c:3:10: fatal error: zlib.h: No such file or directory
      |     3 | #include <zlib.h>
      | compilation terminated.
      hint: Add zlib1g-dev to Build-Depends in debian/control.
      log:  debs/debian/bookworm/hello_1.0-1~bookworm_arm64.build

1 built, 1 reused, 1 failed, 1 skipped in 1m15s
`);
  });

  test("a failure that nothing explains shows the end of its log", async () => {
    const { stdout } = await show("plain", (run) => {
      run.start([A]);
      run.compile(A, "last words\n");
      run.finish(A, "failed", { error: { kind: "unknown", message: "It broke" } });
    });
    expect(stdout).toContain("error: It broke\n      | last words\n");
  });

  test("asking for the dashboard in a pipe gives plain lines and says why", async () => {
    const { stdout, stderr } = await show("dashboard", mixedRun);
    expect(stdout).toContain(`[${A}] first`);
    expect(stderr).toContain("needs a terminal");
  });
});

describe.each(["plain", "json"] as const)("%s output", (ui) => {
  test("lets no control character through", async () => {
    const { stdout } = await show(ui, hostileRun);
    expect(stdout).toContain("forged");
    expect(stdout.replaceAll("\n", "")).not.toMatch(/\p{Cc}/u);
  });

  test("holds a bounded backlog for a stalled reader, and accounts for every line", async () => {
    const { stdout } = await show(ui, (run, stream) => {
      run.start([A]);
      run.compile(A);
      stream.cork();
      const text = `${"x".repeat(995)}LINE\n`.repeat(100);
      for (let piece = 0; piece < 500; piece++) run.emit({ type: "log", build: A, text });
      expect(stream.writableLength).toBeLessThan(1.1 * BACKLOG_BYTES);
      run.finish(A, "built");
      stream.uncork();
    });
    const missing = Number(/(\d+) log lines left out/.exec(stdout)?.[1]);
    expect(stdout.split("LINE").length - 1 + missing).toBe(50_000);
    expect(stdout).toContain("amd64.deb");
  });

  test("ends quietly when its reader has left", async () => {
    const run = new ScriptedRun();
    const stdout = new Writable({ write: (_chunk, _encoding, done) => done(new Error("write EPIPE")) });
    const stderr = new Collector();
    const shown = showRun(run, ui, { stdout, stderr, env: {} });
    mixedRun(run);
    run.end();
    await shown;
    expect([stderr.text, run.calls]).toEqual(["", []]);
  });
});

test("JSON is the run's events, one a line and nothing else", async () => {
  const events: unknown[] = [];
  const { stdout } = await show("json", (run) => {
    run.subscribe((event) => events.push(event));
    hostileRun(run);
  });
  expect(
    stdout
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line)),
  ).toEqual(events);
  expect(stdout).not.toContain("##[");
});

describe("GitHub Actions", () => {
  const env = { GITHUB_ACTIONS: "true", GITHUB_WORKSPACE: "/repo" };

  test("each log is one group, even when builds print at the same time", async () => {
    const { stdout } = await show("auto", mixedRun, env);
    expect(stdout).toContain(
      `::group::${A}: built in 14s\n[${A}] first\n[${A}] \n[${A}] second\n[${A}] third\n::endgroup::\n`,
    );
  });

  test("a failure is an annotation at its place", async () => {
    const error = {
      kind: "unmet",
      message: "100% wrong",
      hint: "Fix it",
      place: { file: "/repo/a,b/control", line: 5 },
    };
    const script = (run: ScriptedRun) => {
      run.start([A]);
      run.finish(A, "failed", { error });
    };
    expect((await show("auto", script, env)).stdout).toContain(
      `::error title=${A}%3A unmet,file=a%2Cb/control,line=5::100%25 wrong%0Ahint: Fix it\n`,
    );
  });

  test("a build cannot give workflow commands", async () => {
    const { stdout } = await show("auto", hostileRun, env);
    const commands = [...stdout.matchAll(/^\s*::([\w-]+)/gm)].map((match) => match[1]);
    expect(commands).toEqual(["warning", "group", "endgroup", "error"]);
    expect(stdout).not.toContain("##[");
  });

  test("the group of a huge log has its end", async () => {
    const script = (run: ScriptedRun) => {
      run.start([A]);
      for (let piece = 0; piece < 100; piece++)
        run.emit({ type: "log", build: A, text: `${piece} ${"x".repeat(99_000)}\n` });
      run.finish(A, "built");
    };
    const { stdout } = await show("auto", script, env);
    expect(stdout).toMatch(/earlier lines are in the log file[\s\S]*\] 99 x/);
    expect(stdout.length).toBeLessThan(1.1 * GROUP_LENGTH);
  });

  test("the step summary has a row a build and each failure, as literal text", async () => {
    const file = join(tempFolder(), "summary.md");
    await show("json", mixedRun, { ...env, GITHUB_STEP_SUMMARY: file });
    await show("plain", hostileRun, { ...env, GITHUB_STEP_SUMMARY: file });
    const summary = readFileSync(file, "utf8");
    expect(summary).toContain(
      `| ${A} | hello | 1.0-1\\~bookworm | ✓ built in 14s | hello\\_1.0-1\\~bookworm\\_amd64.deb (53.2 kB) |`,
    );
    expect(summary).toContain(MISSING_HEADER.hint);
    expect(summary).toContain("\\|.deb");
    expect(summary).toMatch(/^````text\n[\s\S]*\| ```\n[\s\S]*^````$/m);
  });

  test("a step summary that cannot be written is a warning", async () => {
    const { stdout, stderr } = await show("plain", mixedRun, { ...env, GITHUB_STEP_SUMMARY: tempFolder() });
    expect(stderr).toContain("GITHUB_STEP_SUMMARY");
    expect(stdout).toContain("1 built, 1 reused");
  });
});

describe.each([
  ["the plain view", {}],
  ["GitHub's view", { GITHUB_ACTIONS: "true" }],
])("%s", (_, env) => {
  test("repeats each warning once in the summary, however much came after it", async () => {
    const file = join(tempFolder(), "summary.md");
    const script = (run: ScriptedRun) => {
      run.start([A, B]);
      run.emit({ type: "notice", level: "warning", message: "a submodule is absent" });
      for (const build of [A, B, B]) run.emit({ type: "notice", level: "warning", message: "slow", build });
      run.emit({ type: "notice", level: "warning", message: "fell back", build: A });
      for (let count = 0; count < 300; count++) run.emit({ type: "notice", level: "info", message: "news" });
      run.finish(A, "built", { notes: ["fell back"] });
      run.finish(B, "built");
    };
    const { stdout } = await show("auto", script, { ...env, GITHUB_STEP_SUMMARY: file });
    const summary = stdout.slice(stdout.indexOf(`\n+ ${A}`));
    expect(summary).toContain(`\nwarning: a submodule is absent\nwarning: slow (${A}, ${B})\n\n2 built in`);
    expect(summary.match(/submodule|slow|fell back|news/g)).toEqual(["fell back", "submodule", "slow"]);
    expect(readFileSync(file, "utf8")).toContain("**Warning:** a submodule is absent");
  });

  test("with --quiet, prints its own lines and only the end of a failed log", async () => {
    const script = (run: ScriptedRun) => {
      run.start([A, B]);
      run.compile(A, "line of a good build\n");
      run.compile(B, Array.from({ length: 500 }, (_, index) => `line ${index}\n`).join(""));
      run.finish(A, "built");
      run.finish(B, "failed", { error: MISSING_HEADER });
    };
    const { stdout } = await show("auto", script, env, true);
    const lastTwenty = Array.from({ length: 20 }, (_, index) => `[${B}] line ${480 + index}`);
    expect(stdout.match(/^.*\] line .*/gm)).toEqual(lastTwenty);
    expect(stdout).toContain(`[${A}] ==> built in 14s`);
    expect(stdout).toContain(MISSING_HEADER.hint);
  });
});

test("--quiet leaves the JSON events as they are", async () => {
  expect((await show("json", mixedRun, {}, true)).stdout).toContain('"text":"third\\n"');
});

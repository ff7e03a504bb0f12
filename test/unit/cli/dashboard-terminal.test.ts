import { writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { build } from "esbuild";
import { beforeAll, expect, test } from "vitest";
import { CHECKOUT } from "../../support/bundle.js";
import { tempFolder } from "../../support/cleanup.js";
import { until } from "../../support/process.js";
import { Tmux } from "../../support/tmux.js";

const folder = tempFolder();
const program = join(folder, "dashboard.mjs");
const log = join(folder, "live.log");
const COMMAND = [process.execPath, program, log];

beforeAll(async () => {
  writeFileSync(log, Array.from({ length: 5000 }, (_, line) => `line ${line} of the log\n`).join(""));
  await build({
    entryPoints: [join(CHECKOUT, "test/fixtures/scripted-dashboard.ts")],
    outfile: program,
    bundle: true,
    format: "esm",
    platform: "node",
    alias: { "react-devtools-core": "node:os" },
    define: { "process.env.NODE_ENV": '"production"' },
    banner: {
      js: 'import { createRequire as from } from "node:module"; const require = from(import.meta.url);',
    },
  });
});

async function open(env: NodeJS.ProcessEnv = {}, args: string[] = []) {
  const tmux = await Tmux.start({ cwd: folder, env });
  await tmux.type("stty -g > modes-before; seq -f 'earlier %g' 100");
  await tmux.press("Enter");
  await tmux.waitFor("earlier 100");
  await tmux.run([...COMMAND, ...args]);
  const screen = await tmux.waitFor([/process \d+/, "q quit"]);
  return { tmux, screen, pid: Number(/process (\d+)/.exec(screen)?.[1]) };
}

async function expectTerminalAsFound(tmux: Tmux) {
  await tmux.type('stty -g | cmp - modes-before; echo "compared=$?"');
  await tmux.press("Enter");
  expect(await tmux.waitFor(/compared=\d/)).toContain("compared=0");
  expect(await tmux.describe("#{alternate_on} #{cursor_flag} #{wrap_flag}")).toBe("0 1 1");
  const history = await tmux.screen({ history: true });
  expect(history).toContain("earlier 1\nearlier 2\n");
  expect(history).not.toContain("q quit");
}

test.each(["q", "C-c"])("%s stops the run, restores the terminal and leaves the summary", async (key) => {
  const { tmux } = await open();
  await tmux.press(key);
  expect(await tmux.exitCode()).toBe(130);
  expect(await tmux.screen()).toMatch(/note: process[\s\S]*4 cancelled in/);
  expect(await tmux.screen()).toMatch(/cancelled\n\nwarning: a submodule is absent\n\n4 cancelled in/);
  expect((await tmux.screen()).match(/submodule/g)).toHaveLength(1);
  await expectTerminalAsFound(tmux);
});

test.each(["SIGTERM", "SIGHUP"])("%s restores the terminal", async (signal) => {
  const { tmux, pid } = await open();
  process.kill(pid, signal);
  expect(await tmux.exitCode()).toBe(130);
  await expectTerminalAsFound(tmux);
});

test("a crash restores the terminal and its message stays readable", async () => {
  const { tmux, pid } = await open();
  process.kill(pid, "SIGUSR2");
  expect(await tmux.exitCode()).toBe(1);
  expect(await tmux.screen({ history: true })).toContain("Error: a bug elsewhere");
  await expectTerminalAsFound(tmux);
});

test("closing the terminal's window ends the process", async () => {
  const { tmux, pid } = await open();
  const alive = async () => /\) [^Z] /.test(await readFile(`/proc/${pid}/stat`, "utf8").catch(() => ""));
  expect(await alive()).toBe(true);
  await tmux.close();
  await until(async () => !(await alive()));
});

test("Ctrl-Z gives the shell back, and fg the dashboard", async () => {
  const { tmux } = await open();
  await tmux.press("C-z");
  await tmux.exitCode();
  expect(await tmux.screen()).toContain("Stopped");
  await expectTerminalAsFound(tmux);
  await tmux.press("fg", "Enter");
  await tmux.waitFor("q quit");
  await tmux.press("Right");
  expect(await tmux.waitFor("output of debian/bookworm/arm64")).toContain("4 running");
});

test("keys select, cancel, retry and search, and a build's escape codes do nothing", async () => {
  const { tmux, screen } = await open();
  expect(screen).toContain("output of debian/bookworm/amd64");
  expect(await tmux.describe("#{pane_title}")).not.toBe("stolen");

  await tmux.press("Down", "c");
  expect(await tmux.waitFor("⊘ debian/trixie/amd64")).toContain("1 cancelled");
  await tmux.press("r");
  await tmux.waitFor("second attempt");
  await tmux.press("?");
  await tmux.waitFor("cancel the selected build");
  await tmux.press("Space", "Enter");
  await tmux.waitFor("line 4999 of the log");
  await tmux.type("/line 1234 ");
  await tmux.press("Enter");
  await tmux.waitFor("▸ line 1234 of the log");
  await tmux.press("Home");
  await tmux.waitFor("line 0 of the log");
  await tmux.press("Escape");
  await tmux.waitFor("4 running");
});

test("it follows a resize both ways", async () => {
  const { tmux } = await open();
  for (const [columns, rows] of [
    [200, 50],
    [50, 14],
  ]) {
    await tmux.resize(columns, rows);
    const endsInFooter = (text: string) => text.split("\n")[rows - 1].includes("q quit");
    const screen = await tmux.waitFor([`╰${"─".repeat(columns - 4)}╯`, endsInFooter]);
    expect(screen.split("\n")[0]).toContain("debfarm");
  }
});

test("with NO_COLOR in the C locale there is only unstyled ASCII", async () => {
  const { tmux } = await open({ NO_COLOR: "1", LC_ALL: "C" });
  expect(await tmux.screen({ styles: true })).toMatch(/^[ -~\n]+$/);
});

test("CI gets plain lines even on a terminal, unless it asks for the dashboard", async () => {
  const tmux = await Tmux.start({ env: { CI: "true" } });
  await tmux.run(COMMAND);
  await tmux.waitFor("[debian/trixie/arm64] tick");
  await tmux.close();
  expect((await open({ CI: "true" }, ["dashboard"])).screen).toContain("4 running");
});

test("a background job prints plain lines instead of being suspended", async () => {
  const tmux = await Tmux.start();
  await tmux.type(`${COMMAND.join(" ")} &`);
  await tmux.press("Enter");
  await tmux.waitFor("[debian/trixie/arm64] tick");
  expect(await tmux.describe("#{alternate_on}")).toBe("0");
});

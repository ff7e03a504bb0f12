import { join } from "node:path";
import { build } from "esbuild";
import { beforeAll, expect, test } from "vitest";
import { CHECKOUT } from "../../support/bundle.js";
import { tempFolder } from "../../support/cleanup.js";
import { attempt, start, until } from "../../support/process.js";

const program = join(tempFolder(), "program.mjs");

beforeAll(async () => {
  const entryPoints = [join(CHECKOUT, "test/support/command-process.ts")];
  await build({ entryPoints, outfile: program, bundle: true, format: "esm", platform: "node" });
});

function launch(behaviour: string, debug?: string) {
  return start(process.execPath, [program, behaviour], { env: { DEBFARM_DEBUG: debug } });
}

function inShell(script: string) {
  return attempt("bash", ["-o", "pipefail", "-c", script, "bash", process.execPath, program, "talkative"]);
}

test.each(["SIGINT", "SIGTERM", "SIGHUP"] as const)(
  "%s lets a run clean up, and exits with 130",
  async (signal) => {
    const running = launch("running");
    await running.waitFor("ready");
    running.child.kill(signal);
    expect(await running.done).toEqual({ code: 130, stdout: "ready\ncleaned up\n", stderr: "" });
  },
);

test("Ctrl-C before the run has started exits with 130", async () => {
  const starting = launch("starting");
  await starting.waitFor("ready");
  starting.child.kill("SIGINT");
  expect(await starting.done).toMatchObject({ code: 130, stderr: "" });
});

test("Ctrl-C again does not wait for a clean-up that hangs", async () => {
  const stuck = launch("stuck");
  await stuck.waitFor("ready");
  await until(() => !stuck.child.kill("SIGINT"));
  expect(await stuck.done).toMatchObject({ code: 130, stdout: "ready\ncleaning up\n" });
});

test("a slow reader gets all of the output", async () => {
  expect(await inShell('"$@" | { sleep 1; wc -l; }')).toEqual({ code: 0, stdout: "1000000\n", stderr: "" });
});

test("a reader that leaves early is no error", async () => {
  expect(await inShell('"$@" | head -n 1')).toEqual({ code: 0, stdout: "line\n", stderr: "" });
});

test("output to a full disk is an error", async () => {
  expect(await inShell('"$@" > /dev/full')).toMatchObject({
    code: 3,
    stderr: expect.stringContaining("full"),
  });
});

test("an unexpected exception is called a bug, and has a stack only with DEBFARM_DEBUG=1", async () => {
  const [plain, debug] = await Promise.all([launch("throwing").done, launch("throwing", "1").done]);

  expect(plain.code).toBe(1);
  expect(plain.stderr).toMatch(/bug in debfarm: no such thing\n.*DEBFARM_DEBUG=1/);
  expect(plain.stderr).not.toContain("program.mjs");
  expect(debug.stderr).toMatch(/at .*program\.mjs:\d+/);
});

test("an exception in the background still lets the run clean up", async () => {
  expect(await launch("crashing").done).toEqual({
    code: 1,
    stdout: "ready\ncleaned up\n",
    stderr: expect.stringContaining("bug in debfarm: no such thing"),
  });
});

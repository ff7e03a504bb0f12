import { randomInt } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { doctor } from "../../src/features/doctor/doctor.js";
import type { Fixer } from "../../src/features/doctor/finding.js";
import { connectEngine } from "../../src/system/engine/connect.js";
import { unixEndpoint } from "../../src/system/engine/discovery/endpoint.js";
import type { Engine } from "../../src/system/engine/interface.js";
import { availableDaemon, type Daemon, processesOf } from "../../src/system/engine/private/daemons.js";
import { layoutOf } from "../../src/system/engine/private/layout.js";
import { stopPrivateEngine } from "../../src/system/engine/private-engine.js";
import { onCleanup, tempFolder } from "../support/cleanup.js";
import { attempt, exec, start, until } from "../support/process.js";
import { requireRoot } from "../support/root.js";
import { smallDisk } from "../support/small-disk.js";
import { never, runToEnd, streamOf, tinyImage } from "../support/tiny-image.js";

// Stands for a machine with no engine of its own, whatever this one has.
vi.mock("../../src/system/engine/discovery/candidates.js", () => ({
  candidates: () => [
    { endpoint: unixEndpoint(`${tempFolder()}/absent.sock`), origin: "a socket", explicit: false },
  ],
}));

const daemon = availableDaemon(process.env) as Daemon;

function newCache(...parts: string[]) {
  const cache = join(tempFolder(), ...parts);
  onCleanup(() => stopPrivateEngine(cache));
  return cache;
}

function open(cache: string, more: NodeJS.ProcessEnv = {}, notice?: (message: string) => void) {
  return connectEngine({ cache, env: { ...process.env, ...more }, notice });
}

function signalEngine(cache: string, signal: NodeJS.Signals) {
  for (const pid of processesOf(daemon, layoutOf(cache))) process.kill(pid, signal);
}

/** Sends the engine a signal while a container runs. Resolves with the error, and the command of the container. */
async function interrupt(engine: Engine, cache: string, signal: NodeJS.Signals) {
  const command = `sleep ${randomInt(1000, 2000)}.${randomInt(1e9)}`;
  const { spec } = await tinyImage(engine);
  const running = runToEnd(engine, spec(`echo up; ${command}`), never, () => signalEngine(cache, signal));
  return { error: await running.catch((error) => error), command };
}

const isRunning = async (command: string) =>
  (await exec("ps", ["-eo", "args"])).split("\n").includes(command);
const mounts = () => readFileSync("/proc/self/mountinfo", "utf8");
const lost = (reason: RegExp) => ({
  blame: "machine",
  failures: [{ kind: "engine-lost", message: expect.stringMatching(reason) }],
});

test("it starts once for two processes, under a long path, and stops without a trace", async () => {
  const cache = newCache("a folder with spaces", "x".repeat(100));
  const script = `import { privateEngine } from "./src/system/engine/private-engine.ts";
    await privateEngine({ cache: process.argv[1], env: process.env, notice: console.log });`;
  const both = await Promise.all(
    [1, 2].map(() =>
      attempt(process.execPath, ["--import", "tsx", "--input-type=module", "-e", script, cache]),
    ),
  );
  expect(both.map(({ code, stderr }) => [code, stderr])).toEqual([
    [0, ""],
    [0, ""],
  ]);
  expect(both.filter(({ stdout }) => stdout.includes("starting a private engine"))).toHaveLength(1);

  const notices: string[] = [];
  const engine = await open(cache, {}, (notice) => notices.push(notice));
  expect(notices).toEqual([]);
  expect((await runToEnd(engine, (await tinyImage(engine)).spec("echo hi"))).output).toBe("hi\n");

  expect(await stopPrivateEngine(cache)).toBe(true);
  expect(mounts()).not.toContain("x".repeat(100));
  expect(existsSync(layoutOf(cache).run)).toBe(false);
  expect(await stopPrivateEngine(cache)).toBe(false);
});

test("a killed engine fails the run, and comes up again over its socket, pid files and mounts", async () => {
  const cache = newCache();
  const first = await interrupt(await open(cache), cache, "SIGKILL");
  expect(first.error).toMatchObject(lost(/stopped answering/));
  await until(() => processesOf(daemon, layoutOf(cache)).length === 0);

  // As after a restart of the machine, the old ids now belong to a bystander.
  const bystander = start("sleep", ["600"]);
  for (const file of ["pid", "exec/containerd/containerd.pid"].map((name) =>
    join(layoutOf(cache).run, name),
  )) {
    if (existsSync(file)) await writeFile(file, String(bystander.child.pid));
  }
  const engine = await open(cache);
  expect((await runToEnd(engine, (await tinyImage(engine)).spec("echo again"))).output).toBe("again\n");

  const second = await interrupt(engine, cache, "SIGKILL");
  await until(() => processesOf(daemon, layoutOf(cache)).length === 0);
  expect(await stopPrivateEngine(cache)).toBe(false);
  expect(mounts()).not.toContain(cache);
  expect([await isRunning(first.command), await isRunning(second.command)]).toEqual([false, false]);
  expect([bystander.child.exitCode, bystander.child.signalCode]).toEqual([null, null]);
});

test("an engine that stops answering fails the run, and can still be stopped", async () => {
  const cache = newCache();
  const { error, command } = await interrupt(
    await open(cache).then(() => open(cache, { DEBFARM_ENGINE_TIMEOUT: "10" })),
    cache,
    "SIGSTOP",
  );
  expect(error).toMatchObject(lost(/no reply for 10 s/));
  expect(await stopPrivateEngine(cache)).toBe(true);
  expect(await isRunning(command)).toBe(false);
});

test("an engine that cannot start is reported with its log", async () => {
  const bin = tempFolder();
  await writeFile(join(bin, "podman"), "#!/bin/sh\necho no cgroups here >&2\nexit 1\n", { mode: 0o755 });
  await expect(open(newCache(), { PATH: bin })).rejects.toMatchObject({
    blame: "machine",
    failures: [{ kind: "engine-start", lines: ["no cgroups here"] }],
  });
});

test("with nothing to start, the error lists what was tried", async () => {
  await expect(open(newCache(), { PATH: tempFolder() })).rejects.toMatchObject({
    blame: "machine",
    failures: [
      {
        kind: "no-engine",
        lines: [expect.stringContaining("absent.sock")],
        hint: expect.stringContaining("doctor --fix"),
      },
    ],
  });
});

test("doctor starts it only when asked to fix", async () => {
  const cache = newCache();
  const engineOf = async (fixer?: Fixer) => (await doctor({ cache, fixer })).findings[0].detail;
  expect(await engineOf()).toContain("none is running");
  expect(existsSync(layoutOf(cache).socket)).toBe(false);
  expect(await engineOf({ notice() {}, perform: async () => false })).toContain(layoutOf(cache).socket);
});

test("a full disk is named", async () => {
  requireRoot("start an engine on a small disk");
  const cache = await smallDisk("48m");
  onCleanup(() => stopPrivateEngine(cache));
  const engine = await open(cache);
  const { spec } = await tinyImage(engine);
  const tar = await streamOf({ big: Buffer.alloc(64 << 20, 1) });
  await expect(
    engine.withContainer(spec("true"), never, (container) => container.put("/", tar)),
  ).rejects.toMatchObject({
    blame: "machine",
    failures: [{ kind: "disk-full" }],
  });
  expect((await runToEnd(engine, spec("echo recovered"))).output).toBe("recovered\n");
});

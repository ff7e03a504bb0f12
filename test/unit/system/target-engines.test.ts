import { inspect } from "node:util";
import { describe, expect, test } from "vitest";
import { SharedWork } from "../../../src/base/shared-work.js";
import { Scheduler } from "../../../src/core/run/scheduler.js";
import { architecture } from "../../../src/model/distros/architectures.js";
import { EngineAgent } from "../../../src/system/engine/client/agent.js";
import { connectEngine } from "../../../src/system/engine/connect.js";
import { unixEndpoint } from "../../../src/system/engine/discovery/endpoint.js";
import { Engines } from "../../../src/system/engine/engines.js";
import { tempFolder } from "../../support/cleanup.js";
import { type FakeOptions, fakeEngine } from "../../support/fake-engine.js";
import { load } from "../../support/matrix-file.js";
import { never, recorder, runToEnd } from "../../support/tiny-image.js";

async function enginesIn(text: string) {
  return (await load(text)).targets.map(({ settings }) => settings.engine);
}

describe("`engine`", () => {
  test("is a template, and a target can go back to the usual engine", async () => {
    const text = `defaults: {engine: "ssh://ci@{{arch}}-builder"}
targets:
  - debian/trixie/arm64
  - {codename: trixie, arch: amd64, engine: null}
  - {codename: trixie, arch: armhf, engine: my-context}`;
    expect(await enginesIn(text)).toEqual(["ssh://ci@arm64-builder", undefined, "my-context"]);
  });

  test.each([
    ["/run/docker.sock", /write unix:\/\/\/run\/docker\.sock/],
    ["unix://docker.sock", /absolute path/],
    ["https://builder", /uses https:\/\//],
    ["ssh://me:hunter2@builder", /^(?!.*hunter2).*holds a password/],
    ["ssh://-builder", /unusual host or user name/],
    ["ssh://$(id)@builder", /unusual host or user name/],
    ["my context", /not a valid name of a Docker context/],
  ])("refuses %s, and says where", async (engine, message) => {
    await expect(
      enginesIn(`targets: [debian/trixie/amd64]\ndefaults:\n  engine: "${engine}"`),
    ).rejects.toMatchObject({
      blame: "input",
      failures: [{ message: expect.stringMatching(message), place: { line: 3 } }],
    });
  });
});

test("work is shared among the builds of one engine, whatever they call it", async () => {
  const engines = new Engines({ cache: tempFolder(), work: new SharedWork() }, { signal: never });
  const named = ["tcp://127.0.0.1:1", "127.0.0.1:1", "tcp://127.0.0.1:2"].map((engine) =>
    engines.of({ settings: { engine } }),
  );
  const doneBy = named.map(({ work }, index) => work.once("image", recorder(), async () => index));
  expect(await Promise.all(doneBy)).toEqual([0, 0, 2]);
});

test("of thousands of builds, only some get ready at a time, and a cancelled one does not wait", async () => {
  const scheduler = new Scheduler(async () => ({ coresFor: () => 1, concurrency: 1 }));
  const tickets = Array.from({ length: 2000 }, () => scheduler.ticket(1));
  let admitted = 0;
  const admissions = tickets.map((ticket) =>
    ticket.admit(new AbortController().signal).then(() => admitted++),
  );
  await admissions[47];
  await scheduler.ticket(1).admit(AbortSignal.abort());
  expect(admitted).toBe(48);
  await tickets[0].withBuildSlot(never, () => admissions[48]);
  tickets[1].release();
  await admissions[49];
  expect(admitted).toBe(50);
});

test("dockerode, which formats the agent for every request, sees neither its connections nor the environment", () => {
  const agent = new EngineAgent(unixEndpoint("/engine.sock"), process.env);
  expect(inspect({ agent }, { showHidden: true, depth: null })).toBe(
    "{ agent: EngineAgent unix:///engine.sock }",
  );
});

describe("what the Engine API may answer", () => {
  async function connectTo(answers: FakeOptions["answers"]) {
    const { address, requests } = await fakeEngine({ arch: "amd64", cpus: 1, answers });
    return { engine: await connectEngine({ cache: tempFolder(), env: {}, endpoint: address }), requests };
  }

  test.each([
    [{ OSType: "windows", Architecture: "x86_64" }, /runs windows containers/],
    [{ OSType: "linux", Architecture: "sparc64" }, /architecture sparc64/],
  ])("an engine that cannot build for Debian is refused: %o", async (info, message) => {
    await expect(connectTo({ "/info": info })).rejects.toMatchObject({
      blame: "machine",
      failures: [{ kind: "engine-unsuitable", message: expect.stringMatching(message) }],
    });
  });

  test("a wait that ends in an error is the engine's failure, and no exit code", async () => {
    const { engine } = await connectTo({
      "/containers/ID/wait": { StatusCode: 0, Error: { Message: "shim died" } },
    });
    const spec = { image: "debfarm/any", arch: architecture("amd64"), command: ["true"], online: false };
    await expect(runToEnd(engine, spec)).rejects.toMatchObject({
      blame: "machine",
      failures: [{ kind: "engine-error", message: expect.stringContaining("shim died") }],
    });
  });

  test("images that BuildKit made, which name no parent, are related by their layers", async () => {
    const stacks = { a: ["1"], b: ["1", "2", "3"], c: ["1", "2", "3", "4"], d: ["5", "2"] };
    const idOf = (name: string) => `sha256:${name.repeat(64)}`;
    const listed = Object.keys(stacks).map((name) => ({
      Id: idOf(name),
      RepoTags: [`debfarm/x:${name}`],
      ParentId: "",
    }));
    const inspected = Object.entries(stacks).map(([name, Layers]) => [
      `/images/${idOf(name)}/json`,
      { RootFS: { Layers } },
    ]);
    const { engine } = await connectTo({ "/images/json": listed, ...Object.fromEntries(inspected) });
    expect((await engine.listImages()).map(({ parent }) => parent)).toEqual([
      undefined,
      idOf("a"),
      idOf("b"),
      undefined,
    ]);
  });

  test("measuring volumes does not measure every container and image too", async () => {
    const Volumes = [{ Name: "ours", UsageData: { Size: 7 } }];
    const { engine, requests } = await connectTo({ "/volumes": { Volumes }, "/system/df": { Volumes } });
    expect(await engine.listVolumes()).toEqual([{ name: "ours", sizeBytes: 7 }]);
    expect(requests).toContain("/system/df?type=volume");
  });
});

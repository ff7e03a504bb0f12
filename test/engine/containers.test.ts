import { randomUUID } from "node:crypto";
import { PassThrough, Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { saveFiles } from "../../src/base/tar.js";
import { architecture } from "../../src/model/distros/architectures.js";
import type { Terminal } from "../../src/model/options.js";
import { cacheFolder } from "../../src/system/cache/cache.js";
import { connectEngine } from "../../src/system/engine/connect.js";
import type { Engine } from "../../src/system/engine/interface.js";
import { tempFolder } from "../support/cleanup.js";
import { docker } from "../support/docker.js";
import { start } from "../support/process.js";
import { never, outcomeOf, runToEnd, streamOf, tinyImage, untar } from "../support/tiny-image.js";

let engine: Engine;
let spec: Awaited<ReturnType<typeof tinyImage>>["spec"];

beforeAll(async () => {
  engine = await connectEngine({ cache: cacheFolder() });
  ({ spec } = await tinyImage(engine));
});
afterAll(() => engine.close());

const commands = () => docker(["ps", "--all", "--no-trunc", "--format", "{{.Command}}"]);

test("a container gives both of its streams and its exit code, and is then gone", async () => {
  const word = randomUUID();
  const { code, outOfMemory, output } = await runToEnd(engine, spec(`echo out; echo ${word} >&2; exit 7`));
  expect({ code, outOfMemory }).toEqual({ code: 7, outOfMemory: false });
  expect(output.split("\n").sort()).toEqual(["", word, "out"].sort());
  expect(await commands()).not.toContain(word);
});

test("a user's offline container has loopback alone, no privileges, and sane limits", async () => {
  const script = `id -u; echo net $(ls /sys/class/net); getent hosts farm; echo files $(ulimit -n); echo pid $$
    test -t 1 || echo no tty; cat /proc/self/status; cat /bin/id >/scratch/id && stat -f -c %T /scratch`;
  const { output } = await runToEnd(
    engine,
    spec(script, { user: "1234:1234", hostname: "farm", tmpfs: ["/scratch"] }),
  );
  for (const line of [
    /^1234$/m,
    /^net lo$/m,
    /^127\.\S+\s+farm/m,
    /^files 1024$/m,
    /^no tty$/m,
    /^tmpfs$/m,
  ]) {
    expect(output).toMatch(line);
  }
  expect(output).toMatch(/^CapBnd:\s+0+$/m);
  expect(output).toMatch(/^NoNewPrivs:\s+1$/m);
  expect(output, "an init process reaps zombies").not.toMatch(/^pid 1$/m);
});

test("files go in with their owners, and come out", async () => {
  await engine.withContainer(
    spec("stat -c %u /in >/out; cat /in >>/out", { user: "0:0" }),
    never,
    async (container) => {
      await container.put("/", await streamOf({ in: "hello" }, 1234));
      await container.run(() => {});
      expect(await untar((await container.get("/out")) as Readable)).toEqual({ out: "1234\nhello" });
      expect(await container.get("/absent")).toBeUndefined();
    },
  );
});

test("files can be taken the moment that a container has ended", async () => {
  for (let round = 0; round < 10; round++) {
    const script = "cd /out; for name in b c d e f; do cat /bin/sh >$name; done";
    const files = await engine.withContainer(spec(script, { user: "0:0" }), never, async (container) => {
      await container.put("/", await streamOf({ "out/a": "first" }));
      await container.run(() => {});
      const tar = await container.get("/out");
      return tar ? saveFiles(tar, tempFolder()) : [];
    });
    expect(files).toHaveLength(6);
  }
});

test("a source that fails while it is sent is reported as itself", async () => {
  const fault = Object.assign(new Error("the file vanished"), { code: "ENOENT" });
  const tar = Readable.from(
    (async function* () {
      yield Buffer.alloc(100);
      throw fault;
    })(),
  );
  await expect(
    engine.withContainer(spec("true"), never, (container) => container.put("/", tar)),
  ).rejects.toBe(fault);
});

test("a tar that nobody reads to its end does not keep the container", async () => {
  const word = randomUUID();
  await engine.withContainer(spec(`head -c 20000000 /dev/zero >/big # ${word}`), never, async (container) => {
    await container.run(() => {});
    await container.get("/big");
  });
  expect(await commands()).not.toContain(word);
});

test("a slow reader gets all of the output, one piece at a time", async () => {
  let bytes = 0;
  let reading = false;
  await engine.withContainer(spec("head -c 8000000 /dev/zero"), never, (container) =>
    container.run(async (chunk) => {
      expect(reading).toBe(false);
      reading = true;
      await sleep(1);
      bytes += chunk.length;
      reading = false;
    }),
  );
  expect(bytes).toBe(8_000_000);
});

test("an abort ends a running container and throws its reason", async () => {
  const word = randomUUID();
  const controller = new AbortController();
  const reason = new Error("enough");
  const run = runToEnd(engine, spec(`echo ${word}; sleep 600`), controller.signal, () =>
    controller.abort(reason),
  );
  await expect(run).rejects.toBe(reason);
  expect(await commands()).not.toContain(word);
});

test("an abort during creation leaves no container", async () => {
  const word = randomUUID();
  const controller = new AbortController();
  const run = runToEnd(engine, spec(`sleep 600 # ${word}`), controller.signal);
  controller.abort(new Error("enough"));
  await expect(run).rejects.toThrow("enough");
  expect(await commands()).not.toContain(word);
});

test("running out of memory is told from other failures", async () => {
  const exit = await runToEnd(
    engine,
    spec("head -c 200000000 /dev/zero | tail -n 1 >/dev/null; code=$?; sleep 1; exit $code", {
      memoryBytes: 32 << 20,
    }),
  );
  expect(exit.code).toBe(137);
  // Podman 4 does not pass it on.
  if (engine.facts.product === "docker") expect(exit.outOfMemory).toBe(true);
});

test("a volume lasts between containers, and is not removed while in use", async () => {
  const name = `debfarm-test-${randomUUID()}`;
  const volumes = { "/kept": name };
  await runToEnd(engine, spec("echo first >/kept/file", { volumes }));
  await engine.withContainer(spec("cat /kept/file", { volumes }), never, async (container) => {
    expect(await engine.removeVolume(name)).toBe(false);
    expect((await outcomeOf(container)).output).toBe("first\n");
  });
  expect((await engine.listVolumes()).map((volume) => volume.name)).toContain(name);
  expect(await engine.removeVolume(name)).toBe(true);
  expect(await docker(["volume", "ls", "--quiet"])).not.toContain(name);
});

test("proxies reach online containers only, and no image that is made from one", async () => {
  const env = { ...process.env, http_proxy: "http://user:hunter2@127.0.0.1:9" };
  const proxied = await connectEngine({ cache: cacheFolder(), env });
  const tag = `debfarm/test-commit:${randomUUID()}`;
  expect((await runToEnd(proxied, spec("env"))).output).not.toContain("hunter2");
  await proxied.withContainer(
    spec("env; echo made >/file; exit 5", { online: true }),
    never,
    async (container) => {
      const { code, output } = await outcomeOf(container);
      expect(code).toBe(5);
      expect(output).toContain(`HTTP_PROXY=${env.http_proxy}`);
      await container.commit(tag);
    },
  );
  proxied.close();
  expect(await docker(["save", tag])).not.toContain("hunter2");
  expect((await runToEnd(engine, spec("cat /file", { image: tag }))).output).toBe("made\n");
  expect(await engine.removeImage(tag)).toBe(true);
});

test.each([false, true])(
  "an interactive container gets exactly the caller's input (tty: %s)",
  async (tty) => {
    const [stdin, stdout, stderr] = [new PassThrough(), new PassThrough(), new PassThrough()];
    stdin.end("typed\n");
    const script = tty
      ? 'read line; test -t 0 && echo "[$line]"; exit 4'
      : 'echo "[$(cat)]"; echo aside >&2; exit 4';
    const exit = await engine.withContainer(spec(script, { interactive: { tty } }), never, (container) =>
      container.interact({ stdin, stdout, stderr } as unknown as Terminal),
    );
    expect(exit.code).toBe(4);
    expect(await text(stdout.end())).toContain("[typed]");
    expect(await text(stderr.end())).toBe(tty ? "" : "aside\n");
  },
);

test("a killed run's container is reaped, and a live run's is not", async () => {
  const [dead, live] = [randomUUID(), randomUUID()];
  const hold = (word: string) =>
    start(process.execPath, ["--import", "tsx", "test/support/hold-container.ts", word]);
  const [killed, running] = [hold(dead), hold(live)];
  await Promise.all([killed.waitFor("holding"), running.waitFor("holding")]);
  killed.child.kill("SIGKILL");
  await killed.done;
  await engine.reap();
  // Another test's run may have got there first, and still be removing it.
  await expect.poll(commands, { timeout: 10_000, interval: 250 }).not.toContain(dead);
  const left = await commands();
  running.child.kill("SIGKILL");
  await running.done;
  await engine.reap();
  expect(left).toContain(live);
});

test("the probe tells native from emulated", async () => {
  const foreign = engine.facts.arch === "arm64" ? "amd64" : "arm64";
  expect(await engine.probe(architecture(engine.facts.arch), never)).toBe("native");
  expect(await engine.probe(architecture(foreign), never)).toBe("emulated");
});

test("the probe finds an architecture that nothing can run", async () => {
  // No emulator is registered for a big-endian x86.
  const odd = { ...architecture("amd64"), name: "odd", endian: "big" as const };
  expect(await engine.probe(odd, never)).toBe("impossible");
});

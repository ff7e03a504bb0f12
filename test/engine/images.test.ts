import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { writeFile } from "node:fs/promises";
import { createServer, request } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { architecture } from "../../src/model/distros/architectures.js";
import { cacheFolder } from "../../src/system/cache/cache.js";
import { connectEngine } from "../../src/system/engine/connect.js";
import type { Engine } from "../../src/system/engine/interface.js";
import { exitProgram } from "../../src/system/engine/probe/program.js";
import { onCleanup, tempFolder } from "../support/cleanup.js";
import { docker } from "../support/docker.js";
import { type Registry, startRegistry } from "../support/registry.js";
import { never, recorder, runToEnd, streamOf, tarOf, tinyImage } from "../support/tiny-image.js";

let engine: Engine;
let tiny: Awaited<ReturnType<typeof tinyImage>>;

async function connect(env: NodeJS.ProcessEnv = {}) {
  const connected = await connectEngine({ cache: cacheFolder(), env: { ...process.env, ...env } });
  onCleanup(() => connected.close());
  return connected;
}

const tags: string[] = [];
function newTag() {
  tags.unshift(`debfarm/test-image:${randomUUID()}`);
  return tags[0];
}

beforeAll(async () => {
  engine = await connect();
  tiny = await tinyImage(engine);
});
afterAll(async () => {
  for (const tag of tags) await engine.removeImage(tag);
});

// Podman has no BuildKit, and on containerd's store debfarm chooses for itself.
const isDockerWithBoth =
  !/containerd\.snapshotter/.test(await docker(["info", "--format", "{{json .}}"])) &&
  !(await docker(["version"])).includes("Podman");

describe.each(isDockerWithBoth ? ["classic", "buildkit"] : ["default"])("the %s builder", (builder) => {
  async function build(steps: string, { online = false, reporter = recorder(), env = {} } = {}) {
    const context = await streamOf({ Dockerfile: `FROM ${tiny.tag}\n${steps}\n` });
    const tag = newTag();
    await (await connect({ ...env, DEBFARM_BUILDER: builder })).buildImage(
      { context, tag, arch: tiny.arch, online },
      reporter,
    );
    return tag;
  }

  test("runs a foreign step and labels the image with its architecture", async () => {
    const arch = architecture("armhf");
    const root = await tarOf({ program: exitProgram(arch) });
    const context = await streamOf({
      Dockerfile: 'FROM scratch\nADD root.tar /\nRUN ["/program"]\n',
      "root.tar": root,
    });
    const tag = newTag();
    const image = await (await connect({ DEBFARM_BUILDER: builder })).buildImage(
      { context, tag, arch, online: false },
      recorder(),
    );
    expect(await docker(["inspect", "--format", "{{.Architecture}} {{.Config.Labels.debfarm}}", tag])).toBe(
      "arm 1",
    );
    expect(await engine.listImages()).toContainEqual(expect.objectContaining({ id: image.id, tags: [tag] }));
  });

  test("builds on a foreign image that is named by its id", async () => {
    const arch = architecture("armel");
    const connected = await connect({ DEBFARM_BUILDER: builder });
    const make = async (Dockerfile: string) => {
      const context = await streamOf({ Dockerfile, program: exitProgram(arch) });
      return connected.buildImage({ context, tag: newTag(), arch, online: false }, recorder());
    };
    const { id } = await make(`FROM ${(await make("FROM scratch\nADD program /\n")).id}\nRUN ["/program"]\n`);
    expect(await docker(["inspect", "--format", "{{.Architecture}}", id])).toBe("arm");
    expect((await runToEnd(engine, { image: id, arch, command: ["/program"], online: false })).code).toBe(0);
  });

  test("gives online steps the proxies, and keeps them out of the image", async () => {
    const reporter = recorder();
    const env = { https_proxy: "http://user:hunter2@127.0.0.1:9" };
    const tag = await build("RUN env", { online: true, reporter, env });
    expect(reporter.text).toContain(`https_proxy=${env.https_proxy}`);
    expect(await docker(["save", tag])).not.toContain("hunter2");
  });

  test("gives offline steps loopback alone", async () => {
    const reporter = recorder();
    await build("RUN echo net=$(ls /sys/class/net)=", { reporter });
    expect(reporter.text).toContain("net=lo=");
  });

  test("fails with the step's last lines, and leaves nothing of it", async () => {
    const word = randomUUID();
    const reporter = recorder();
    await expect(
      build(`RUN echo >/${word}\nRUN echo no $((6*7)) >&2; exit 9 # ${word}`, { reporter }),
    ).rejects.toMatchObject({
      blame: "build",
      failures: [{ kind: "image-build", lines: expect.arrayContaining(["no 42"]) }],
    });
    expect(await docker(["ps", "--all", "--no-trunc"])).not.toContain(word);
    const finishedStep = [...reporter.text.matchAll(/^ ---> ([0-9a-f]{12})$/gm)][1]?.[1];
    if (finishedStep) expect(await engine.findImage(finishedStep)).toBeUndefined();
    expect(await engine.findImage(tiny.tag)).toBeDefined();
  });

  test("refuses a Dockerfile that does not parse", async () => {
    await expect(build("RUNN true")).rejects.toMatchObject({
      failures: [{ kind: "image-build", message: expect.stringContaining("RUNN") }],
    });
  });

  test("leaves no container when it is aborted", async () => {
    const word = randomUUID();
    const controller = new AbortController();
    const reporter = recorder(
      controller.signal,
      (text) => text.includes("at 42") && controller.abort(new Error("enough")),
    );
    await expect(build(`RUN echo at $((6*7)); sleep 600 # ${word}`, { reporter })).rejects.toThrow("enough");
    expect(await docker(["ps", "--all", "--no-trunc"])).not.toContain(word);
  });
});

test("an image of ours that has gone is not looked for in a registry", async () => {
  const context = await streamOf({ Dockerfile: `FROM ${newTag()}\n` });
  await expect(
    engine.buildImage({ context, tag: newTag(), arch: tiny.arch, online: false }, recorder()),
  ).rejects.toMatchObject({ failures: [{ kind: "image-missing" }] });
});

describe("pulling", () => {
  const PASSWORD = "pa:ss?>~word";
  const AUTH = Buffer.from(`farmer:${PASSWORD}`).toString("base64");
  let registry: Registry;
  let guarded: string;

  beforeAll(async () => {
    registry = await startRegistry();
    // Not the shared image itself: pulls should bring one that the engine does not have.
    const context = await streamOf({ Dockerfile: `FROM ${tiny.tag}\nLABEL run=${randomUUID()}\n` });
    const tag = newTag();
    await engine.buildImage({ context, tag, arch: tiny.arch, online: false }, recorder());
    await registry.push(tag, "tiny:1");
    await engine.removeImage(tag);
    const front = createServer((incoming, response) => {
      if (incoming.headers.authorization !== `Basic ${AUTH}`) {
        response.writeHead(401, { "WWW-Authenticate": 'Basic realm="test"' }).end();
      } else if (incoming.url?.includes("/busy/")) {
        response.writeHead(429, { "Content-Type": "application/json" });
        response.end(JSON.stringify({ errors: [{ code: "TOOMANYREQUESTS", message: "slow down" }] }));
      } else {
        const { method, headers } = incoming;
        request(`http://${registry.host}${incoming.url}`, { method, headers }, (answer) =>
          answer.pipe(response.writeHead(answer.statusCode ?? 500, answer.headers)),
        ).end();
      }
    }).listen(0, "127.0.0.1");
    await once(front, "listening");
    onCleanup(() => front.close());
    guarded = `127.0.0.1:${(front.address() as AddressInfo).port}`;
    tags.push(`${guarded}/tiny:1`, `${registry.host}/tiny:1`);
  });

  async function pull(reference: string, config: object = {}, { arch = tiny.arch, helper = "" } = {}) {
    const folder = tempFolder();
    await writeFile(join(folder, "config.json"), JSON.stringify(config));
    await writeFile(join(folder, "docker-credential-test"), `#!/bin/sh\n${helper}\n`, { mode: 0o755 });
    const connected = await connect({ DOCKER_CONFIG: folder, PATH: `${folder}:${process.env.PATH}` });
    return connected.pull(reference, arch, newTag(), recorder());
  }

  test("gives an image that runs, and a digest that pulls it again", async () => {
    const image = await pull(`${registry.host}/tiny:1`);
    expect(image.tags).toContain(tags[0]);
    expect(image.digest).toMatch(new RegExp(`^${registry.host}/tiny@sha256:`));
    expect((await runToEnd(engine, tiny.spec("echo hi", { image: image.id }), never)).output).toBe("hi\n");
    expect((await pull(image.digest as string)).digest).toBe(image.digest);
  });

  test("keeps two platforms of one name apart, also when they are pulled at once", async () => {
    const arches = [tiny.arch, architecture("armhf")];
    const manifests = [];
    for (const arch of arches) {
      const context = await streamOf({
        Dockerfile: "FROM scratch\nADD program /\n",
        program: exitProgram(arch),
      });
      const tag = newTag();
      await engine.buildImage({ context, tag, arch, online: false }, recorder());
      await registry.push(tag, `both:${arch.name}`);
      const accept =
        "application/vnd.docker.distribution.manifest.v2+json, application/vnd.oci.image.manifest.v1+json";
      const { headers } = await fetch(`http://${registry.host}/v2/both/manifests/${arch.name}`, {
        method: "HEAD",
        headers: { accept },
      });
      const [os, architecture, variant] = arch.platform.split("/");
      const [mediaType, digest, size] = ["content-type", "docker-content-digest", "content-length"].map(
        (name) => headers.get(name),
      );
      manifests.push({ mediaType, digest, size: Number(size), platform: { os, architecture, variant } });
    }
    const mediaType = "application/vnd.oci.image.index.v1+json";
    const body = JSON.stringify({ schemaVersion: 2, mediaType, manifests });
    await fetch(`http://${registry.host}/v2/both/manifests/1`, {
      method: "PUT",
      headers: { "content-type": mediaType },
      body,
    });
    tags.push(`${registry.host}/both:1`);

    const images = await Promise.all(arches.map((arch) => pull(`${registry.host}/both:1`, {}, { arch })));
    for (const [index, arch] of arches.entries())
      expect((await pull(images[0].digest, {}, { arch })).id, "by one digest").toBe(images[index].id);
    for (const [index, arch] of arches.entries()) {
      const ours = images[index].tags.find((tag) => tag.startsWith("debfarm/"));
      const context = await streamOf({ Dockerfile: `FROM ${ours}\nRUN ["/program"]\n` });
      const { id } = await engine.buildImage({ context, tag: newTag(), arch, online: false }, recorder());
      const spec = { image: id, arch, command: ["/program"], env: { QEMU_STRACE: "1" }, online: false };
      const { code, output } = await runToEnd(engine, spec);
      expect([code, output.includes("exit(0)")]).toEqual([0, arch !== tiny.arch]);
    }
  });

  test("uses the credentials in config.json", async () => {
    const image = await pull(`${guarded}/tiny:1`, { auths: { [`https://${guarded}`]: { auth: AUTH } } });
    expect(image.digest).toContain(guarded);
  });

  test("uses a credential helper", async () => {
    const helper = `[ "$1 $(cat)" = "get ${guarded}" ] && echo '{"Username":"farmer","Secret":"${PASSWORD}"}'`;
    const image = await pull(`${guarded}/tiny:1`, { credHelpers: { [guarded]: "test" } }, { helper });
    expect(image.digest).toContain(guarded);
  });

  test("names what is wrong", async () => {
    const kindOf = (pulling: Promise<unknown>) =>
      pulling.then(
        () => "pulled",
        (error) => error.failures[0].kind,
      );
    const auths = { [guarded]: { auth: AUTH } };
    expect(await kindOf(pull(`${guarded}/tiny:1`))).toBe("image-denied");
    // Podman first tries again for minutes.
    if (engine.facts.product === "docker") {
      expect(await kindOf(pull(`${guarded}/busy:1`, { auths }))).toBe("image-rate-limit");
    }
    expect(await kindOf(pull(`${guarded}/tiny:1`, { credsStore: "absent" }))).toBe("credential-helper");
    expect(await kindOf(pull(`${registry.host}/tiny:2`))).toBe("image-not-found");
    expect(await kindOf(pull(`${registry.host}/tiny:1`, {}, { arch: architecture("s390x") }))).toBe(
      "image-platform",
    );
    expect(await kindOf(pull(`http://${registry.host}/tiny:1`))).toBe("bad-image");
  });
});

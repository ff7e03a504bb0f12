import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import fc from "fast-check";
import { expect, test } from "vitest";
import { findProgram } from "../../../src/base/files.js";
import { registrationOf, ruleFor } from "../../../src/features/doctor/binfmt.js";
import { ARCHITECTURES, architecture } from "../../../src/model/distros/architectures.js";
import { frames } from "../../../src/system/engine/client/streams.js";
import { engineIdentity } from "../../../src/system/engine/connect.js";
import { candidates } from "../../../src/system/engine/discovery/candidates.js";
import { parseEndpoint } from "../../../src/system/engine/discovery/endpoint.js";
import { proxyVariables } from "../../../src/system/engine/docker-config.js";
import { registryOf } from "../../../src/system/engine/images/credentials.js";
import { splitTag } from "../../../src/system/engine/images/store.js";
import { hasEnded, OWNER_PROCESS, ownerLabels } from "../../../src/system/engine/labels.js";
import { exitProgram } from "../../../src/system/engine/probe/program.js";
import { tempFolder } from "../../support/cleanup.js";

function configured(config: string) {
  const DOCKER_CONFIG = tempFolder();
  writeFileSync(join(DOCKER_CONFIG, "config.json"), config);
  return { DOCKER_CONFIG };
}

test.each([
  ["unix://", { kind: "unix", path: "/var/run/docker.sock" }],
  ["unix:///a b/c.sock", { kind: "unix", path: "/a b/c.sock" }],
  ["farm.invalid", { kind: "tcp", host: "farm.invalid", port: 2375 }],
  ["tcp://[::1]:80", { kind: "tcp", host: "::1", port: 80 }],
  ["ssh://me@farm.invalid:2222/run/d.sock", { kind: "ssh", user: "me", port: "2222", socket: "/run/d.sock" }],
])("the address %s is read as the docker command reads it", (address, endpoint) => {
  expect(parseEndpoint(address, "DOCKER_HOST")).toMatchObject(endpoint);
});

test.each([
  "/run/docker.sock",
  "npipe:////./pipe/x",
  "tcp://a:b",
  "ssh://me:hunter2@farm.invalid",
  "ssh://farm.invalid/a;b",
])("the address %s is refused, naming where it came from and no password", (address) =>
  expect(() => parseEndpoint(address, "DOCKER_HOST")).toThrow(/^DOCKER_HOST (?!.*hunter2)/),
);

test("Docker's socket is tried before Podman's, and neither once an engine is named", () => {
  const urls = (env: object) =>
    candidates({ env: { ...configured("{}"), ...env } }).map(({ endpoint }) => endpoint.url);
  expect(urls({})).toEqual(["unix:///var/run/docker.sock", expect.stringContaining("podman.sock")]);
  expect(urls({ DOCKER_HOST: "unix:///a", DOCKER_CONTEXT: "other" })).toEqual(["unix:///a"]);
});

test("the engine's identity follows the settings that choose it", () => {
  const identity = (env: object, endpoint?: string) =>
    engineIdentity({ cache: "/c", env: { ...configured(""), ...env }, endpoint });
  expect(identity({ DOCKER_HOST: "unix:///a" })).toBe(identity({ DOCKER_HOST: "unix:///b" }, "unix:///a"));
  expect(
    new Set([identity({}), identity({ DOCKER_HOST: "unix:///a" }), identity({}, "unix:///b")]).size,
  ).toBe(3);
});

test("a damaged config.json is named, and not quoted", () => {
  expect(() => candidates({ env: configured('{"auths": hunter2') })).toThrow(/config\.json: (?!.*hunter2)/);
});

test("proxies come from the environment first, then from config.json", () => {
  const proxies = {
    default: { httpProxy: "http://a", noProxy: "x" },
    "unix:///own": { httpProxy: "http://own" },
  };
  const env = configured(JSON.stringify({ proxies }));
  expect(proxyVariables({ ...env, HTTP_PROXY: "http://b" }, "unix:///s")).toEqual({
    http_proxy: "http://b",
    HTTP_PROXY: "http://b",
    no_proxy: "x",
    NO_PROXY: "x",
  });
  expect(proxyVariables(env, "unix:///own").http_proxy).toBe("http://own");
});

test("image names are split at the right colon", () => {
  expect(splitTag("host:5000/a/b")).toEqual({ repo: "host:5000/a/b", tag: "latest" });
  expect(splitTag("host:5000/a:1@sha256:ff")).toEqual({ repo: "host:5000/a", tag: "sha256:ff" });
  expect(new Set(["debian:12", "library/debian", "docker.io/library/debian"].map(registryOf)).size).toBe(1);
  expect(registryOf("localhost/a")).toBe("localhost");
});

test("an owner has ended when another process has its id, and not while it lives", () => {
  expect(hasEnded(ownerLabels()[OWNER_PROCESS])).toBe(false);
  expect(hasEnded(`${process.pid} earlier`)).toBe(true);
  expect(hasEnded("")).toBe(false);
});

test("a container's output is whole however the connection cuts it", async () => {
  const writes = fc.array(fc.tuple(fc.constantFrom(1, 2), fc.string()));
  const property = fc.asyncProperty(writes, fc.integer({ min: 1, max: 30 }), async (written, size) => {
    const wire = Buffer.concat(
      written.flatMap(([to, text]) => [Buffer.from([to, 0, 0, 0, 0, 0, 0, text.length]), Buffer.from(text)]),
    );
    const chunks = Array.from({ length: Math.ceil(wire.length / size) }, (_, i) =>
      wire.subarray(i * size, (i + 1) * size),
    );
    const read = ["", ""];
    for await (const { stderr, data } of frames(Readable.from(chunks))) read[Number(stderr)] += data;
    expect(read).toEqual(
      [1, 2].map((stream) => written.map(([to, text]) => (to === stream ? text : "")).join("")),
    );
  });
  await fc.assert(property, { seed: 1 });
});

test.each(Object.values(ARCHITECTURES))("the probe program for $name exits with 0 under QEMU", (arch) => {
  const file = join(tempFolder(), "probe");
  writeFileSync(file, exitProgram(arch), { mode: 0o755 });
  const qemu = findProgram(`qemu-${arch.qemu}-static`, process.env) ?? `qemu-${arch.qemu}`;
  expect(execFileSync("sh", ["-c", '"$0" -strace "$1" 2>&1', qemu, file], { encoding: "utf8" })).toContain(
    "exit(0)",
  );
});

test("a binfmt entry without the F flag is told from a usable one", () => {
  const folder = tempFolder();
  const state = (entry: string) => {
    writeFileSync(join(folder, "qemu-arm"), entry);
    return registrationOf(architecture("armhf"), folder);
  };
  expect(state("enabled\ninterpreter /usr/bin/F\nflags: OC\noffset 0\n")).toBe("without F");
  expect(state("enabled\nflags: POF\n")).toBe("usable");
  expect(state("disabled\nflags: POF\n")).toBe("disabled");
  expect(registrationOf(architecture("arm64"), folder)).toBe("absent");
});

test("our binfmt rule has the magic and mask of Debian's", () => {
  const [magic, mask] = ruleFor(architecture("armhf"), "/qemu").replaceAll("\\x", "").split(":").slice(4);
  expect([magic, mask]).toEqual([
    "7f454c4601010100000000000000000002002800",
    "ffffffffffffff00fffffffffffffffffeffffff",
  ]);
});

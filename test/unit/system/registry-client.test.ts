import { randomBytes } from "node:crypto";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import type { ServerResponse } from "node:http";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { DebfarmError } from "../../../src/base/failure.js";
import { parseRegistryAddress } from "../../../src/system/registry/address.js";
import { RegistryClient } from "../../../src/system/registry/client.js";
import { parseChallenge } from "../../../src/system/registry/login.js";
import type { RegistryOptions } from "../../../src/system/registry/session.js";
import { onCleanup, tempFolder } from "../../support/cleanup.js";
import { until } from "../../support/process.js";
import { writeFiles } from "../../support/project.js";
import { type Registry, startRegistry } from "../../support/registry.js";
import { dockerConfig, IDENTITY_TOKEN, READER, WRITER } from "../../support/registry-auth.js";
import { type Handler, seen, spoil, startFront } from "../../support/registry-front.js";
import { checkedFile } from "../../support/store.js";
import { never } from "../../support/tiny-image.js";

const TYPE = "application/vnd.debfarm.test.v1+json";
let registry: Registry;

beforeAll(async () => {
  registry = await startRegistry();
});

function clientOf(host: string, { env = dockerConfig(host, {}), retry, readOnly }: RegistryOptions = {}) {
  const client = new RegistryClient(parseRegistryAddress(`${host}/team/cache`), {
    env,
    readOnly,
    retry: { attempts: 3, firstPauseMs: 1, ...retry },
  });
  onCleanup(() => client.close());
  return client;
}

const randomFile = (bytes = 300_000) => checkedFile("a.bin", randomBytes(bytes));
const newPath = () => join(tempFolder(), "got");

async function failureOf(work: Promise<unknown>) {
  const error = await work.catch((reason) => reason);
  if (!(error instanceof DebfarmError)) throw new Error(`Expected a DebfarmError, got ${error}`);
  return error.failures[0];
}

async function expectRoundTrip(client: RegistryClient, file = randomFile()) {
  const digest = await client.putArtifact(
    "one",
    { type: TYPE, files: [file], annotations: { a: "b" } },
    never,
  );
  const { name, size, sha256 } = file;
  const expected = { type: TYPE, files: [{ name, size, sha256 }], annotations: { a: "b" } };
  for (const reference of ["one", digest])
    expect(await client.getArtifact(reference, TYPE, never)).toEqual(expected);
  const got = newPath();
  await client.getBlob(file, got, never);
  expect(readFileSync(got).equals(readFileSync(file.file))).toBe(true);
}

describe("an address", () => {
  test.each([
    ["Registry.Example/team/a__b-c", "registry.example/team/a__b-c", "https://registry.example"],
    ["localhost:5000/cache/", "localhost:5000/cache", "http://localhost:5000"],
    ["[::1]:5000/cache", "[::1]:5000/cache", "http://[::1]:5000"],
    ["https://127.0.0.1:5000/cache", "127.0.0.1:5000/cache", "https://127.0.0.1:5000"],
    ["http://nas.example:5000/cache", "nas.example:5000/cache", "http://nas.example:5000"],
    ["127.0.0.1.example/cache", "127.0.0.1.example/cache", "https://127.0.0.1.example"],
    ["docker.io/team/cache", "docker.io/team/cache", "https://registry-1.docker.io"],
  ])("%s is read", (written, name, origin) => {
    expect(parseRegistryAddress(written)).toMatchObject({ name, origin });
  });

  test.each([
    ["", "does not start with a registry's host"],
    ["team/cache", "does not start with a registry's host"],
    ["ftp://registry.example/cache", "does not start with a registry's host"],
    ["registry.example:99999/cache", "does not start with a registry's host"],
    ["registry.example", "has no path"],
    ["registry.example/cache:latest", "ends in a tag"],
    ["registry.example/Team", "a path that registries refuse"],
    ["registry.example/a/../b", "a path that registries refuse"],
    ["registry.example/a\nb", "a path that registries refuse"],
    [`registry.example/${"a".repeat(300)}`, "longer than 255"],
    ["me:secret@registry.example/cache", /^a registry's address cannot hold credentials or a digest$/],
  ])("%j is refused", (written, message) => {
    expect(() => parseRegistryAddress(written)).toThrow(message);
  });
});

test("a challenge is read, whatever its case, order and quoting", () => {
  const header =
    'Basic realm="a, b", BEARER scope="repository:a:pull,push", Realm="https://a.example/t?x=\\"1\\"",service=hub';
  expect(parseChallenge(header)).toEqual({
    scheme: "bearer",
    realm: 'https://a.example/t?x="1"',
    service: "hub",
  });
  expect(parseChallenge('basic realm="Bearer realm=x"')).toEqual({ scheme: "basic" });
  expect(parseChallenge("Negotiate")).toBeUndefined();
});

describe("with a real registry", () => {
  test("an artifact comes back as it went, and a blob is uploaded once", async () => {
    const front = await startFront(registry);
    const client = clientOf(front.host);
    expect(await client.getArtifact("absent", TYPE, never)).toBeUndefined();
    const file = randomFile(5_000_000);
    await expectRoundTrip(client, file);
    await expectRoundTrip(client, file);
    await expectRoundTrip(client, randomFile(0));
    expect(seen(front, new RegExp(`^PUT .*${file.sha256}`))).toHaveLength(1);
    expect((await failureOf(client.getArtifact("one", "other/type", never))).message).toContain(
      "is not one of other/type",
    );
  });

  test("an artifact passes a registry that takes only standard types, whose reason is told", async () => {
    const errors = [{ code: "MANIFEST_INVALID", message: "manifest invalid", detail: "unknown media type" }];
    const refuse = (response: ServerResponse) => response.writeHead(400).end(JSON.stringify({ errors }));
    const front = await startFront(registry, spoil(/^PUT .*manifests/, refuse, 1));
    const client = clientOf(front.host);

    await expectRoundTrip(client, randomFile());

    expect((await client.getManifest("one", never)).content).toMatchObject({
      config: { mediaType: "application/vnd.oci.image.config.v1+json" },
    });
    front.handle = spoil(/^PUT .*manifests/, refuse);
    const failure = await failureOf(client.putArtifact("two", { type: TYPE, files: [] }, never));
    expect(failure.message).toContain("unknown media type");
  });

  test("whether a tag exists is asked without a pull", async () => {
    const front = await startFront(registry);
    const client = clientOf(front.host);
    const digest = await client.putArtifact("there", { type: TYPE, files: [randomFile()] }, never);

    expect(await client.findManifest("there", never)).toBe(digest);
    expect(await client.findManifest("absent", never)).toBeUndefined();
    expect(seen(front, /^GET .*manifests/)).toEqual([]);
  });

  test.each([
    ["changed", (bytes: Buffer) => Buffer.from(bytes).reverse()],
    ["shorter", (bytes: Buffer) => bytes.subarray(1)],
    ["longer", (bytes: Buffer) => Buffer.concat([bytes, bytes])],
  ])("a blob that is %s in its storage is refused, and leaves no file", async (_, tamper) => {
    const [client, file, got] = [clientOf(registry.host), randomFile(), newPath()];
    await client.putBlob(file, never);
    writeFileSync(registry.blobFile(file.sha256), tamper(readFileSync(file.file)));
    const failure = await failureOf(client.getBlob(file, got, never));
    expect(failure).toMatchObject({
      kind: "registry-damaged",
      message: expect.stringContaining("does not match its digest"),
    });
    expect(existsSync(got)).toBe(false);
  });

  test("a changed manifest and a missing blob are refused", async () => {
    const [client, file] = [clientOf(registry.host), randomFile()];
    const digest = await client.putArtifact("changed", { type: TYPE, files: [file] }, never);
    const stored = registry.blobFile(digest.slice("sha256:".length));
    writeFileSync(stored, readFileSync(stored, "utf8").replace("a.bin", "b.bin"));
    for (const reference of [digest, "changed"])
      expect((await failureOf(client.getArtifact(reference, TYPE, never))).message).toContain(
        "does not match its digest",
      );
    expect((await failureOf(client.getBlob(randomFile(), newPath(), never))).message).toContain("is missing");
  });

  test("a file that is not what its checksum says is not stored, and one that is gone is not the registry's fault", async () => {
    const [client, file] = [clientOf(registry.host), randomFile()];
    writeFileSync(file.file, randomBytes(file.size));
    expect((await failureOf(client.putBlob(file, never))).message).toContain("DIGEST_INVALID");
    rmSync(file.file);
    await expect(client.putBlob(file, never)).rejects.toMatchObject({ code: "ENOENT" });
  });

  test("loopback is never asked through a proxy", async () => {
    const proxy = await startFront();
    await expectRoundTrip(clientOf(registry.host, { env: { http_proxy: proxy.host } }));
    expect(seen(proxy)).toEqual([]);
  });

  test("a wrong scheme or an unknown certificate names its fix", async () => {
    const { host } = await startRegistry({ tls: true });
    const hintFor = async (address: string) =>
      (await failureOf(clientOf(address).getManifest("x", never))).hint;
    expect(await hintFor(host)).toContain("https://");
    expect(await hintFor(`https://${host}`)).toContain("NODE_EXTRA_CA_CERTS");
    expect(await hintFor(`https://${registry.host}`)).toContain("http://");
  });
});

describe("logging in", () => {
  let basic: Registry;
  let token: Registry;
  beforeAll(async () => {
    [basic, token] = await Promise.all([startRegistry({ auth: "basic" }), startRegistry({ auth: "token" })]);
  });

  test("works with a password, for basic authentication and for tokens", async () => {
    for (const { host, env } of [basic, token]) await expectRoundTrip(clientOf(host, { env }));
  });

  test("works with an identity token", async () => {
    const env = dockerConfig(token.host, { auths: { [token.host]: { identitytoken: IDENTITY_TOKEN } } });
    await expectRoundTrip(clientOf(token.host, { env }));
  });

  test("asks a credential helper, once for many requests", async () => {
    const bin = tempFolder();
    const script = `#!/bin/sh\ncat >>"$0.asked"\necho '{"Username":"writer","Secret":"correct-horse"}'\n`;
    await writeFiles(bin, { "docker-credential-vault": script });
    const config = dockerConfig(token.host, { credHelpers: { [token.host]: "vault" } });
    const client = clientOf(token.host, { env: { ...config, PATH: `${bin}:${process.env.PATH}` } });
    await Promise.all([1, 2, 3].map(() => client.putBlob(randomFile(), never)));
    expect(readFileSync(join(bin, "docker-credential-vault.asked"), "utf8")).toBe(token.host);
  });

  test("lets a user who may only pull do that", async () => {
    await expectRoundTrip(clientOf(token.host, token));
    for (const readOnly of [true, false]) {
      const client = clientOf(token.host, { env: dockerConfig(token.host, READER), readOnly });
      expect(await client.getArtifact("one", TYPE, never)).toBeDefined();
      expect((await failureOf(client.putBlob(randomFile(), never))).kind).toBe("registry-denied");
    }
  });

  test("with a wrong password or none names `docker login`, and tries the password once", async () => {
    const front = await startFront(basic);
    for (const host of [front.host, token.host]) {
      for (const login of ["writer:wrong-horse", {}]) {
        const failure = await failureOf(
          clientOf(host, { env: dockerConfig(host, login) }).getManifest("x", never),
        );
        expect(failure).toMatchObject({
          kind: "registry-denied",
          hint: expect.stringContaining(`docker login ${host}`),
        });
      }
    }
    expect(front.requests.filter(({ headers }) => headers.authorization)).toHaveLength(1);
  });

  test("is repeated when a token has expired", async () => {
    const front = await startFront(token);
    const client = clientOf(front.host, { env: dockerConfig(front.host, WRITER) });
    await expectRoundTrip(client);
    let left = 1;
    front.handle = (request, _, pass) => {
      if (request.method === "PUT" && left-- > 0) request.headers.authorization = "Bearer expired";
      pass();
    };
    await expectRoundTrip(client, randomFile(5_000_000));
    expect(left).toBeLessThan(0);
  });

  test("sends no credentials to the storage that a blob or an upload is sent on to", async () => {
    const file = randomFile();
    const storage = await startFront(undefined, (request, response) =>
      request
        .resume()
        .on("end", () =>
          response.writeHead(request.method === "PUT" ? 201 : 200).end(readFileSync(file.file)),
        ),
    );
    const front = await startFront(basic, ({ method, headers }, response, pass) => {
      if (!headers.authorization || method === "HEAD") return pass();
      return response
        .writeHead(method === "GET" ? 307 : 202, { location: `http://${storage.host}/b?sig=a%20b~` })
        .end();
    });
    const client = clientOf(front.host, { env: dockerConfig(front.host, WRITER) });
    await client.getBlob(file, newPath(), never);
    await client.putBlob(file, never);
    expect(seen(storage)).toEqual(["GET /b?sig=a%20b~", `PUT /b?sig=a%20b~&digest=sha256%3A${file.sha256}`]);
    expect(storage.requests.map(({ headers }) => headers.authorization)).toEqual([undefined, undefined]);
  });

  test("keeps a password and escape codes that the registry repeats out of the message", async () => {
    const errors = [{ code: "DENIED", message: "\x1b[2J not correct-horse" }];
    const front = await startFront(basic, ({ headers }, response, pass) =>
      headers.authorization ? response.writeHead(403).end(JSON.stringify({ errors })) : pass(),
    );
    const client = clientOf(front.host, { env: dockerConfig(front.host, WRITER) });
    expect((await failureOf(client.getManifest("x", never))).message).toContain(
      'HTTP 403, "DENIED: \\u001b[2J not ***"',
    );
  });
});

describe("faults", () => {
  const status =
    (code: number, headers = {}) =>
    (response: ServerResponse) =>
      response.writeHead(code, headers).end();
  const cut = (response: ServerResponse) =>
    response.writeHead(200, { "content-length": 300_000 }).write("half", () => response.destroy());
  const cutWithoutLength = (response: ServerResponse) => response.socket?.end("HTTP/1.0 200 OK\r\n\r\nhalf");
  const stallInBody = (response: ServerResponse) => response.writeHead(200).write("{");

  async function behind(handler: Handler, retry?: RegistryOptions["retry"]) {
    const front = await startFront(registry, handler);
    return { front, client: clientOf(front.host, { retry }) };
  }

  test.each([
    ["429 for a manifest", /^GET .*manifests/, status(429, { "retry-after": 0 })],
    ["503 for a blob", /^GET .*blobs/, status(503)],
    ["502 for an upload", /^PUT .*blobs/, status(502)],
    ["503 for a new manifest", /^PUT .*manifests/, status(503)],
    ["a cut upload", /^PUT .*blobs/, (response: ServerResponse) => response.destroy()],
    ["a cut manifest", /^GET .*manifests/, cut],
    ["a cut download", /^GET .*blobs/, cut],
    ["a cut download of no stated length", /^GET .*blobs/, cutWithoutLength],
  ])("%s is outlasted twice, but not for ever", async (_, pattern, fault) => {
    const { front, client } = await behind(spoil(pattern, fault, 2));
    await expectRoundTrip(client);
    front.requests = [];
    front.handle = spoil(pattern, fault);
    const failure = await failureOf(expectRoundTrip(client));
    expect(failure).toMatchObject({
      kind: "registry-unreachable",
      message: expect.stringContaining("tried 3 times"),
    });
    expect(seen(front, pattern)).toHaveLength(3);
  });

  test.each([
    ["before it answers", () => {}, (client: RegistryClient) => client.getManifest("x", never)],
    ["in a manifest", stallInBody, (client: RegistryClient) => client.getManifest("x", never)],
    [
      "in a download",
      stallInBody,
      (client: RegistryClient) => client.getBlob(randomFile(), newPath(), never),
    ],
    [
      "in an upload",
      () => {},
      (client: RegistryClient) => client.putManifest("x", { mediaType: "a/b" }, never),
    ],
  ])("a registry that stalls %s is not asked again", async (_, fault, ask) => {
    const { front, client } = await behind(spoil(/./, fault), { stallMs: 300 });
    expect(await failureOf(ask(client))).toMatchObject({
      kind: "registry-unreachable",
      message: expect.stringContaining("stalled"),
    });
    await until(() => seen(front).length > 0);
    expect(seen(front)).toHaveLength(1);
  });

  test("a long Retry-After is not waited for", async () => {
    const { front, client } = await behind(spoil(/./, status(429, { "retry-after": 3600 })));
    expect((await failureOf(client.getManifest("x", never))).message).toContain(
      "HTTP 429, and asks to wait 3600 s",
    );
    expect(seen(front)).toHaveLength(1);
  });

  test.each([
    ["a server that is no registry", status(404), "HTTP 404"],
    ["a registry that is read-only", status(405), "HTTP 405"],
    ["a redirect in circles", status(307, { location: "/v2/round" }), "HTTP 307"],
    ["an upload with no location", status(202), "named no place"],
  ])("%s refuses an upload", async (_, fault, message) => {
    const { client } = await behind(spoil(/^POST/, fault));
    expect(await failureOf(client.putBlob(randomFile(), never))).toMatchObject({
      kind: "registry-refused",
      message: expect.stringContaining(message),
    });
  });

  test("a manifest that is endless, is no JSON or names a path as its blob is refused", async () => {
    const layers = [{ digest: "sha256:../../x", size: 1 }];
    for (const body of [
      Buffer.alloc(5 << 20),
      "<html>",
      JSON.stringify({ config: { mediaType: TYPE }, layers }),
    ]) {
      const { client } = await behind((_, response) => response.end(body));
      expect((await failureOf(client.getArtifact("x", TYPE, never))).kind).toBe("registry-damaged");
    }
  });

  test("an abort ends a request with its reason", async () => {
    const stop = new AbortController();
    const { client } = await behind(() => stop.abort("enough"));
    await expect(client.getManifest("x", stop.signal)).rejects.toBe("enough");
  });
});

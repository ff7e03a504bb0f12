import { readdirSync, readFileSync, truncateSync } from "node:fs";
import { createServer, type IncomingMessage, type RequestListener, type ServerResponse } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { type AddressInfo, connect } from "node:net";
import { afterEach, describe, expect, test, vi } from "vitest";
import { sha256 } from "../../../src/base/hash.js";
import type { Progress } from "../../../src/base/reporter.js";
import { cachePath } from "../../../src/system/cache/cache.js";
import { Pool, type PoolOptions } from "../../../src/system/net/pool.js";
import { proxyFor } from "../../../src/system/net/proxy.js";
import { onCleanup, tempFolder } from "../../support/cleanup.js";
import { until } from "../../support/process.js";
import { selfSigned } from "../../support/registry-auth.js";
import { checkedFile, otherProcess } from "../../support/store.js";

afterEach(() => vi.unstubAllEnvs());

const body = (name: string) => `content of ${name}`;
const answer: RequestListener = (request, response) => response.end(body(request.url.split("/").at(-1)));
const download = (base: string, name = "a.deb") => ({
  url: `${base}/${name}`,
  name,
  size: body(name).length,
  sha256: sha256(body(name)),
});
const withPassword = (url: string) => url.replace("://", "://me:s%40cret@");
const BASIC = `Basic ${btoa("me:s@cret")}`;

/** Answers with each listener in turn, and with the last one from then on. */
async function serve(listeners: RequestListener[] = [answer], tls?: { key: Buffer; cert: Buffer }) {
  const requests: IncomingMessage[] = [];
  const server = (tls ? createTlsServer(tls) : createServer()).on("request", (request, response) => {
    (listeners[requests.push(request) - 1] ?? listeners.at(-1))(request, response);
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  onCleanup(() => server.close().closeAllConnections());
  const { port } = server.address() as AddressInfo;
  return { url: `${tls ? "https" : "http"}://127.0.0.1:${port}`, port, requests, server };
}

function setUp(options: Partial<PoolOptions> = {}, cache = tempFolder()) {
  const retry = { firstPauseMs: 1, longestPauseMs: 20, ...options.retry };
  const pool = new Pool(cache, { offline: false, env: {}, ...options, retry });
  onCleanup(() => pool.close());
  const log: string[] = [];
  const progress: Progress[] = [];
  const fetchAll = (downloads, signal = new AbortController().signal) =>
    pool.fetchAll(downloads, {
      signal,
      log: (text) => log.push(String(text)),
      progress: (p) => progress.push(p),
    });
  const read = async (one, signal?) => readFileSync((await fetchAll([one], signal))[0], "utf8");
  const failure = (...downloads) => fetchAll(downloads).catch((error) => error.failures[0]);
  return { cache, fetchAll, read, failure, log, progress };
}

describe("a file", () => {
  test("is downloaded once, over a few connections, however many builds ask", async () => {
    const { url, requests } = await serve();
    const { cache, fetchAll, progress } = setUp();
    const downloads = Array.from({ length: 40 }, (_, index) => download(url, `${index}.deb`));
    const [paths] = await Promise.all([fetchAll(downloads), fetchAll(downloads.toReversed())]);
    await setUp({}, cache).fetchAll(downloads);
    expect(paths.map((path) => readFileSync(path, "utf8"))).toEqual(downloads.map(({ name }) => body(name)));
    expect(requests).toHaveLength(40);
    expect(new Set(requests.map(({ socket }) => socket)).size).toBeLessThanOrEqual(8);
    const total = downloads.reduce((sum, { size }) => sum + size, 0);
    expect(progress).toContainEqual({ label: "downloading", done: total, total, unit: "bytes" });
  });

  test("is downloaded once by two processes", async () => {
    const { url, requests } = await serve([
      (request, response) => setTimeout(answer, 300, request, response),
    ]);
    const options = { cache: tempFolder(), env: {}, downloads: [download(url)] };
    const runs = await Promise.all([1, 2].map(async () => (await otherProcess("download", options)).done));
    expect(runs).toMatchObject([{ code: 0 }, { code: 0 }]);
    expect(requests).toHaveLength(1);
  });

  test("is downloaded again when the cached one is damaged", async () => {
    const { url } = await serve();
    const { fetchAll, read } = setUp();
    truncateSync((await fetchAll([download(url)]))[0], 3);
    expect(await read(download(url))).toBe(body("a.deb"));
  });

  test("still arrives for one build when another is cancelled", async () => {
    const held: ServerResponse[] = [];
    const { url } = await serve([(_, response) => held.push(response)]);
    const { read } = setUp();
    const cancel = new AbortController();
    const [first, second] = [read(download(url), cancel.signal), read(download(url))];
    await until(() => held.length > 0);
    cancel.abort(new Error("cancelled"));
    await expect(first).rejects.toThrow("cancelled");
    held[0].end(body("a.deb"));
    expect(await second).toBe(body("a.deb"));
    expect(held).toHaveLength(1);
  });

  test("stops downloading when nobody waits for it, and leaves nothing", async () => {
    const { url, requests } = await serve([(_, response) => response.write("con"), answer]);
    const { cache, read, progress } = setUp();
    const cancel = new AbortController();
    const reading = read(download(url), cancel.signal);
    await until(() => progress.length > 0);
    cancel.abort(new Error("cancelled"));
    await expect(reading).rejects.toThrow("cancelled");
    await until(() => requests[0].socket.destroyed);
    expect(await read(download(url))).toBe(body("a.deb"));
    expect(readdirSync(cachePath(cache, "scratch"))).toEqual([]);
  });

  test("comes from a build's own mirror when another build's lacks it", async () => {
    const [bad, good] = [await serve([(_, response) => response.writeHead(404).end()]), await serve()];
    const { failure, read } = setUp();
    const outcomes = await Promise.all([failure(download(bad.url)), read(download(good.url))]);
    expect(outcomes[1]).toBe(body("a.deb"));
  });

  test.each(["file:", "file://", "copy:"])("is read from %s, even offline", async (scheme) => {
    const local = checkedFile("local.deb", "local");
    const { read, failure } = setUp({ offline: true });
    expect(await failure({ ...local, url: `${scheme}${local.file}x` })).toMatchObject({
      kind: "download-missing",
    });
    expect(await read({ ...local, url: scheme + local.file })).toBe("local");
  });
});

test("offline, the cache is used and what it lacks is named", async () => {
  const { url, requests } = await serve();
  const online = setUp();
  await online.read(download(url));
  const { read, failure } = setUp({ offline: true }, online.cache);
  expect(await read(download(url))).toBe(body("a.deb"));
  const { kind, message } = await failure(download(url), download(url, "b.deb"), download(url, "c.deb"));
  expect([kind, message.split(": ")[1], requests.length]).toEqual(["offline", "b.deb, c.deb", 1]);
});

describe("a mirror", () => {
  const status =
    (code: number, headers = {}) =>
    (_, response) =>
      response.writeHead(code, headers).end();
  const passing: [string, RequestListener][] = [
    ["HTTP 429", status(429)],
    ["HTTP 503", status(503)],
    ["sent nothing", () => {}],
    ["sent nothing", (_, response) => response.write("content")],
    ["was cut", (request) => request.socket.destroy()],
    ["was cut", (request) => request.socket.end("HTTP/1.1 200 OK\r\nContent-Length: 16\r\n\r\ncontent")],
    ["was cut", (request) => request.socket.end("HTTP/1.1 200 OK\r\n\r\ncontent")],
  ];

  test.each(passing)("that fails once (%s, case %#) is tried again", async (cause, fault) => {
    const { read, log } = setUp({ retry: { stallMs: 1000 } });
    expect(await read(download((await serve([fault, answer])).url))).toBe(body("a.deb"));
    expect(log[0]).toContain(cause);
  });

  test("is given the pause it asks for, within bounds", async () => {
    const { url } = await serve([status(429, { "retry-after": "3600" }), answer]);
    const { read, log } = setUp();
    await read(download(url));
    expect(log).toEqual(["a.deb: the server answered HTTP 429; trying again in 0.02 s\n"]);
  });

  test.each([
    ["download-missing", "HTTP 404", status(404), 1],
    ["download-missing", "HTTP 410", status(410), 1],
    ["network", "HTTP 401", status(401), 1],
    ["network", "HTTP 503 (tried 5 times)", status(503), 5],
    ["network", "redirect", status(302, { location: "/a.deb" }), 11],
    ["network", "redirect", status(302, { location: "file:///a.deb" }), 1],
    ["checksum-mismatch", "its sha256 is", (_, response) => response.end(body("b.deb")), 1],
    ["checksum-mismatch", "larger than", (_, response) => response.write("x".repeat(1000)), 1],
  ])("gives the failure %s for %s, without the password", async (kind, cause, fault, tries) => {
    const { url, requests } = await serve([fault]);
    const { failure, log } = setUp();
    const found = await failure(download(withPassword(url)));
    expect([found.kind, requests.length]).toEqual([kind, tries]);
    expect(found.message).toContain(`${url}/a.deb`);
    expect(found.message).toContain(cause);
    expect(JSON.stringify([found, log])).not.toContain("cret");
  });

  test("gets the password, and the host that it redirects to does not", async () => {
    const other = await serve();
    const mirror = await serve([
      status(302, { location: "/moved/a.deb" }),
      status(302, { location: `${other.url}/a.deb` }),
    ]);
    await setUp().read(download(withPassword(mirror.url)));
    const sent = [...mirror.requests, ...other.requests].map(({ headers }) => headers.authorization);
    expect(sent).toEqual([BASIC, BASIC, undefined]);
  });
});

describe("a proxy", () => {
  test("is asked for plain HTTP by the whole URL, never by CONNECT", async () => {
    const [proxy, mirror] = [await serve(), await serve()];
    await setUp({ env: { http_proxy: withPassword(proxy.url) } }).read(download(mirror.url));
    expect(mirror.requests).toEqual([]);
    expect(proxy.requests[0].url).toBe(`${mirror.url}/a.deb`);
    expect(proxy.requests[0].headers).toMatchObject({
      host: `127.0.0.1:${mirror.port}`,
      "proxy-authorization": BASIC,
    });
  });

  test("tunnels HTTPS, whose certificate is still checked", async () => {
    const { key, certificate } = await selfSigned();
    const mirror = await serve([answer], { key: readFileSync(key), cert: readFileSync(certificate) });
    const proxy = await serve();
    const tunnels: IncomingMessage[] = [];
    proxy.server.on("connect", (request, client) => {
      tunnels.push(request);
      const upstream = connect(mirror.port, "127.0.0.1", () => client.write("HTTP/1.1 200 OK\r\n\r\n"));
      client
        .on("error", () => {})
        .pipe(upstream.on("error", () => {}))
        .pipe(client);
    });
    const env = { HTTPS_PROXY: withPassword(proxy.url) };
    expect(await setUp({ env }).failure(download(mirror.url))).toMatchObject({
      hint: expect.stringContaining("NODE_EXTRA_CA_CERTS"),
    });

    vi.stubEnv("NODE_EXTRA_CA_CERTS", certificate);
    for (const variables of [env, {}]) {
      const options = { cache: tempFolder(), env: variables, downloads: [download(mirror.url)] };
      expect(await (await otherProcess("download", options)).done).toMatchObject({ code: 0 });
    }
    expect(tunnels.map(({ headers }) => headers["proxy-authorization"])).toEqual([BASIC, BASIC]);
    expect(mirror.requests.map(({ headers }) => headers["proxy-authorization"])).toEqual([
      undefined,
      undefined,
    ]);
  });

  test.each([
    ["*", "a.example", false],
    ["x, .example", "deb.a.example", false],
    ["a.example", "nota.example", true],
    ["A.example:80", "a.example", false],
    ["a.example:81", "a.example", true],
    ["10.0.0.0/8", "10.1.2.3", false],
    ["10.0.0.0/8", "11.1.2.3", true],
    ["::1", "[::1]", false],
  ])("with no_proxy=%s is chosen for %s: %s", (no_proxy, host, chosen) => {
    const proxy = proxyFor(new URL(`http://${host}/`), { no_proxy, http_proxy: "proxy.example:3128" });
    expect(proxy?.host).toBe(chosen ? "proxy.example:3128" : undefined);
  });

  test("that is not an HTTP proxy is named, without its password", () => {
    const choose = () =>
      proxyFor(new URL("http://a.example"), { ALL_PROXY: "socks5://me:secret@proxy.example" });
    expect(choose).toThrow("ALL_PROXY is socks5://proxy.example,");
  });
});

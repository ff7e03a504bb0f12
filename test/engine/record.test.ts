import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { tempFolder } from "../support/cleanup.js";
import { debFile, sha256 } from "../support/deb.js";
import { artifact, build, debfarm, plan, readLog, readReport } from "../support/debfarm.js";
import { lock } from "../support/lock.js";
import { hashOf } from "../support/package-index.js";
import { TRIXIE, writeFiles } from "../support/project.js";
import { binary, failure, recording } from "../support/recording.js";
import { json, redirect, serveSites, typed } from "../support/sites.js";
import { serveSsh } from "../support/transports.js";

test("downloads are recorded once, replayed with no server, and indexes are asked anew on --refresh", async () => {
  const crate = binary();
  const sites = await serveSites({
    "index.example/tool": json({ latest: "1.0.0" }),
    "static.example/crates/tool/1.0.0/download": crate,
    "static.example/releases/latest": redirect("/static.example/releases/tag/v1.0"),
    "static.example/releases/tag/v1.0": typed("text/html", "<p>v1.0</p>"),
    "other.example:8443/note": "on another port\n",
  });
  const project = await recording(
    sites,
    `curl -fsS https://index.example/tool >"$OUT/index"
curl -fsS --noproxy '*' https://static.example/crates/tool/1.0.0/download | sha256sum >"$OUT/crate"
curl -fsS -r 1-4 http://static.example/crates/tool/1.0.0/download | od -An -tx1 | tr -d ' \\n' >"$OUT/range"
curl -sS -o /dev/null -w '%{http_code}' https://index.example/absent >"$OUT/absent"
curl -fsSL -o /dev/null -w '%{url_effective}' https://static.example/releases/latest >"$OUT/latest"
curl -fsS --noproxy '*' https://other.example:8443/note >"$OUT/note"
ls /sys/class/net >"$OUT/interfaces"
touch "$HOME/writable"`,
  );

  const [first] = await build(project);
  const deb = artifact(project, first);
  const shipped = (name: string) => debFile(deb, `usr/share/tiny/${name}`);
  expect(await shipped("crate")).toContain(hashOf(crate));
  expect(await shipped("range")).toBe(crate.subarray(1, 5).toString("hex"));
  expect(await shipped("absent")).toBe("404");
  expect(await shipped("latest")).toBe("https://static.example/releases/tag/v1.0");
  expect(await shipped("note")).toBe("on another port\n");
  expect((await shipped("interfaces")).split("\n").filter((name) => /^(eth|lo)/.test(name))).toEqual(["lo"]);
  expect(first).toMatchObject({ network: false });
  const url = "https://static.example/crates/tool/1.0.0/download";
  expect(first.fetched).toContainEqual({
    kind: "recorded",
    name: "tool",
    version: "1.0.0",
    url,
    sha256: hashOf(crate),
  });
  for (const { path } of first.companions)
    expect(await project.read(`debs/${path}`)).toContain("pkg:cargo/tool@1.0.0");
  const original = await sha256(deb);

  sites.requests.length = 0;
  expect(await plan(project)).toMatchObject([{ action: "reuse" }]);
  expect(await build(project)).toMatchObject([{ status: "reused" }]);
  expect(await build(project, ["--rebuild", "--offline"])).toMatchObject([{ status: "built" }]);
  expect(await sha256(deb)).toBe(original);
  expect(sites.requests).toEqual([]);

  expect(await build(project, ["--refresh"])).toMatchObject([{ status: "reused" }]);
  expect(sites.requests).toContain("index.example/tool");
  sites.pages["index.example/tool"] = json({ latest: "2.0.0" });
  expect(await build(project, ["--refresh"])).toMatchObject([
    { status: "built", reason: "the recorded downloads changed" },
  ]);
  expect(await shipped("index")).toContain("2.0.0");
  expect(
    sites.requests.filter((name) => name.endsWith("/download")),
    "an artefact is not asked for again",
  ).toEqual([]);

  sites.stop();
  const shell = await debfarm(["shell", TRIXIE, "--", "curl", "-fsS", "https://index.example/tool"], {
    cwd: project.dir,
  });
  expect(shell.stdout).toContain("2.0.0");
  const verified = await debfarm(["verify"], { cwd: project.dir });
  expect(verified.code, verified.stdout).toBe(0);
  expect(JSON.parse(await project.read("debs/verify.json")).builds[0].verified.varied).toContain("clock");

  await project.commit({ "build.sh": "curl -s https://index.example/new || true\n" });
  expect(await failure(project, ["--offline"])).toMatchObject({
    kind: "offline",
    message: expect.stringContaining("https://index.example/new"),
  });
});

test("a build on an engine behind ssh is recorded", async () => {
  const [ssh, file] = [await serveSsh(process.env.DOCKER_HOST as string), binary()];
  await ssh.trust();
  const sites = await serveSites({ "static.example/file": file });
  const project = await recording(sites, 'curl -fsS https://static.example/file | sha256sum >"$OUT/sum"');

  const env = { ...ssh.env, DOCKER_HOST: ssh.address };
  const { code, stdout } = await debfarm(["build"], { cwd: project.dir, env });

  expect(code, stdout).toBe(0);
  const [result] = (await readReport(project)).builds;
  expect(await debFile(artifact(project, result), "usr/share/tiny/sum")).toContain(hashOf(file));
});

test("a download that is slow is passed on as it comes", async () => {
  const sites = await serveSites({
    "files.example/slow": async (_, response) => {
      for (let line = 0; line < 14; line++) await sleep(500, response.write("x".repeat(4096)));
      response.end("end");
    },
  });
  const project = await recording(
    sites,
    'curl -fsS -D "$OUT/head" -o "$OUT/slow" https://files.example/slow',
  );
  const deb = artifact(project, (await build(project))[0]);
  expect(await debFile(deb, "usr/share/tiny/slow")).toBe(`${"x".repeat(14 * 4096)}end`);
  expect(await debFile(deb, "usr/share/tiny/head"), "its length was not known yet").toMatch(/chunked/);
  expect(sites.requests).toHaveLength(1);
});

test("credentials reach the server, and neither the build, the lock, the log nor the SBOM", async () => {
  const [password, token, ofMirror] = ["password-of-netrc", "token-of-the-npmrc", "password-of-mirror"];
  const basic = (pair: string) => `Basic ${Buffer.from(pair).toString("base64")}`;
  const only =
    (authorization: string) =>
    ({ headers }, response) =>
      headers.authorization === authorization ? response.end("private\n") : response.writeHead(401).end();
  const sites = await serveSites({
    "netrc.example/file": only(basic(`me:${password}`)),
    "npm.example/file": only(`Bearer ${token}`),
    "mirror.example/file": only(basic(`me:${ofMirror}`)),
    "netrc.example/echo": ({ headers }, response) => response.end(headers.authorization),
  });
  sites.settings.mirrors["https://mirror.example/"] =
    `${sites.origin.replace("//", `//me:${ofMirror}@`)}/mirror.example/`;
  const home = tempFolder();
  await writeFiles(home, {
    netrc: `machine 127.0.0.1\n  login me\n  password ${password}\n`,
    npmrc: `${sites.origin.slice(5)}/npm.example/:_authToken=${token}\n`,
  });
  const env = { NETRC: join(home, "netrc"), npm_config_userconfig: join(home, "npmrc") };
  const project = await recording(
    sites,
    `for host in netrc npm mirror; do curl -fsSv https://$host.example/file; done >"$OUT/files"
curl -s https://netrc.example/echo | tee "$OUT/echo"; env; grep -r '' /build/in/relay/*.pem`,
  );

  expect(await failure(project)).toMatchObject({
    kind: "fetch-refused",
    hint: expect.stringContaining(".netrc"),
  });
  await lock(project, [], env);
  const [result] = await build(project, ["--locked"], env);
  expect(await debFile(artifact(project, result), "usr/share/tiny/files")).toBe("private\n".repeat(3));
  expect(await debFile(artifact(project, result), "usr/share/tiny/echo")).toBe("");
  const documents = result.companions.map(({ path }) => project.read(`debs/${path}`));
  const all = await Promise.all([
    readLog(project, result),
    project.read("matrix.lock"),
    project.read("debs/report.json"),
    ...documents,
  ]);
  for (const secret of [password, token, ofMirror, basic(`me:${password}`).slice(6), "PRIVATE KEY"])
    expect(all.join()).not.toContain(secret);
});

describe("an error names the URL and the fix", () => {
  test.each([
    [
      "an upload",
      "curl -fsS -T build.sh https://files.example/up",
      {},
      "upload-refused",
      "https://files.example/up",
      "network: true",
    ],
    [
      "a host that is not listed",
      "curl -fsS https://other.example/a",
      {},
      "host-refused",
      "https://other.example/a",
      "other.example to `hosts`",
    ],
    [
      "a private address",
      "curl -fsS http://127.0.0.2:PORT/a",
      { hosts: ["*"] },
      "private-address",
      "http://127.0.0.2:",
      "hosts: [",
    ],
    [
      "a redirect to one",
      "curl -fsSL https://files.example/inward",
      { hosts: ["*"] },
      "private-address",
      "https://files.example/inward",
      "localhost",
    ],
    [
      "a server that breaks off",
      "curl -sS https://files.example/cut-1.0.tar || true",
      {},
      "network",
      "https://files.example/cut-1.0.tar",
      "build again",
    ],
    [
      "too many requests",
      "curl -sS 'https://files.example/[1-3]'",
      { limits: { requests: 2 } },
      "download-limit",
      "https://files.example/3",
      "limits.requests",
    ],
    [
      "too many bytes",
      "curl -sS https://files.example/large",
      { limits: { downloads: "1K" } },
      "download-limit",
      "https://files.example/large",
      "limits.downloads",
    ],
    [
      "a copy of the certificates",
      'cp /etc/ssl/certs/ca-certificates.crt "$OUT"',
      {},
      "authority-shipped",
      "tiny_1.0",
      "Link to",
    ],
  ])("%s", async (_, script, defaults, kind, named, fix) => {
    const half = binary();
    const sites = await serveSites({
      "files.example/large": "x".repeat(2000),
      "files.example/cut-1.0.tar": (_, response) =>
        response.writeHead(200, { "content-length": 2 * half.length }).write(half, () => response.destroy()),
    });
    const { port } = new URL(sites.origin);
    sites.pages["files.example/inward"] = redirect(`http://localhost:${port}/secret`);
    const project = await recording(sites, script.replace("PORT", port), defaults);

    expect(await failure(project)).toMatchObject({
      code: 1,
      kind,
      message: expect.stringContaining(named),
      hint: expect.stringContaining(fix),
    });
    expect(sites.requests.filter((name) => /secret|up$/.test(name))).toEqual([]);
    await expect(readFile(join(process.env.DEBFARM_CACHE, "v1/pool", hashOf(half)))).rejects.toThrow(
      "ENOENT",
    );
  });
});

test("a build that goes on after a refusal gets a warning", async () => {
  const project = await recording(
    await serveSites({ "files.example/a": "" }),
    "curl -s -d x https://files.example/telemetry",
  );
  const [{ notes }] = await build(project);
  expect(notes.join()).toMatch(/warning: https:\/\/files.example\/telemetry was refused/);
});

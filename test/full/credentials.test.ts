import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer, request as forward } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cacheFolder } from "../../src/system/cache/cache.js";
import { startAptRepo } from "../support/apt-repo.js";
import { onCleanup, tempFolder } from "../support/cleanup.js";
import { debfarm } from "../support/debfarm.js";
import { docker, watchNewImages } from "../support/docker.js";
import {
  hashOf,
  integrityOf,
  onlyNpmrc,
  onlyPipIndex,
  serveIndex,
  tarball,
  wheel,
} from "../support/package-index.js";
import { attempt } from "../support/process.js";
import { makeProject, TRIXIE } from "../support/project.js";

const KINDS = ["repo", "proxy", "file", "pip", "npm", "npmrc", "env"] as const;
const SECRET = Object.fromEntries(KINDS.map((kind) => [kind, `${kind}-${randomUUID()}`]));
const SPELLINGS = Object.values(SECRET).flatMap((secret) => [secret, btoa(`me:${secret}`)]);
const withLogin = (url: string, secret: string) => url.replace("//", `//me:${secret}@`);

/** Serves loopback only, and only with the password. */
async function startProxy() {
  const proxy = { url: "", requests: 0 };
  const server = createServer((request, response) => {
    const { url = "", headers } = request;
    if (headers["proxy-authorization"] !== `Basic ${btoa(`me:${SECRET.proxy}`)}`)
      return void response.writeHead(407).end();
    if (!url.startsWith("http://127.0.0.1:")) return void response.writeHead(403).end();
    proxy.requests++;
    forward(url, { headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode ?? 502, answer.headers)),
    )
      .on("error", () => response.destroy())
      .end();
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onCleanup(() => server.close().closeAllConnections());
  proxy.url = withLogin(`http://127.0.0.1:${(server.address() as AddressInfo).port}`, SECRET.proxy);
  return proxy;
}

/** The files that hold a secret, among those written since `since` was. */
async function filesWithSecrets(places: string[], since: string) {
  const grep = ["grep", "-lsF", ...SPELLINGS.flatMap((secret) => ["-e", secret])];
  return (await attempt("find", [...places, "-type", "f", "-cnewer", since, "-exec", ...grep, "{}", "+"]))
    .stdout;
}

test("no credential reaches a log, report, lock file, provenance, the cache or an image", async () => {
  const nonce = randomUUID();
  const proxy = await startProxy();
  const repo = await startAptRepo([{ name: "private-tool", files: { "usr/share/nonce": nonce } }], {
    credentials: `me:${SECRET.repo}`,
  });
  const pip = await serveIndex(wheel("top", "1.0", { "top.py": `# ${nonce}` }), {
    authorization: `Basic ${btoa(`me:${SECRET.pip}`)}`,
  });
  const module = await tarball("package", { "package.json": '{"name": "left", "version": "1.0.0"}', nonce });
  const npm = await serveIndex(
    { "left/-/left-1.0.0.tgz": module },
    { authorization: `Bearer ${SECRET.npm}` },
  );
  const data = Buffer.from(nonce);
  const files = await serveIndex({ [`data?token=${SECRET.file}`]: data });
  const locked = {
    version: "1.0.0",
    resolved: `${npm.url}/left/-/left-1.0.0.tgz`,
    integrity: integrityOf(module),
  };
  const project = await makeProject({
    name: `private-${nonce.slice(0, 8)}`,
    buildDepends: ["private-tool", "python3-venv"],
    script: 'env; cat .npmrc; cp message.txt "$OUT"',
    files: {
      "requirements.txt": "top\n",
      "package-lock.json": JSON.stringify({
        lockfileVersion: 3,
        packages: { "": {}, "node_modules/left": locked },
      }),
      "Dockerfile.hbs": `{{> base}}\n{{> toolchain}}\n{{> deps}}\nRUN env && echo ${nonce}\n`,
    },
    matrix: {
      source: { include: ".npmrc" },
      defaults: {
        repos: [repo.entry],
        dockerfile: "Dockerfile.hbs",
        env: { API_TOKEN: SECRET.env },
        fetch: {
          pip: "requirements.txt",
          npm: "package-lock.json",
          files: { url: `${files.url}/data?token=${SECRET.file}`, sha256: hashOf(data) },
        },
      },
    },
  });
  await project.write({ ".npmrc": `//other.invalid/:_authToken=${SECRET.npmrc}\n` });
  const env = {
    ...onlyPipIndex(withLogin(pip.url, SECRET.pip)),
    ...(await onlyNpmrc(`registry=${npm.url}\n${npm.url.slice("http:".length)}/:_authToken=${SECRET.npm}\n`)),
    http_proxy: proxy.url,
    no_proxy: "debian.org",
  };
  const withNewImages = await watchNewImages();
  let printed = "";
  const run = async (expected: number, ...args: string[]) => {
    const { code, stdout, stderr } = await debfarm(args, { cwd: project.dir, env });
    expect(code, stdout + stderr).toBe(expected);
    printed += stdout + stderr;
  };

  await run(0, "build", "--ui", "json");
  await run(0, "plan", "--json");
  await run(0, "render", TRIXIE);
  await run(0, "lock");
  await run(0, "build", "--locked", "--rebuild", "--ui", "plain");
  await project.write({ "build.sh": "env; cat .npmrc; exit 1\n" });
  await run(1, "build", "--out", "failed");

  expect(proxy.requests).toBeGreaterThan(0);
  for (const hidden of ["http_proxy=http://***@", "API_TOKEN=***", "_authToken=***"])
    expect(printed).toContain(hidden);
  expect(SPELLINGS.filter((secret) => printed.includes(secret))).toEqual([]);
  const saved = tempFolder();
  await withNewImages((images) => docker(["save", "--output", join(saved, "images.tar"), ...images]));
  expect(
    (await attempt("grep", ["-qF", nonce, join(saved, "images.tar")])).code,
    "layers can be searched",
  ).toBe(0);
  expect(await project.read("matrix.lock")).toContain("private-tool");
  const found = await filesWithSecrets(
    [project.dir, join(cacheFolder(), "v1"), saved],
    project.path(".nonce"),
  );
  expect(found.trimEnd().split("\n").sort()).toEqual([project.path(".npmrc"), project.path("matrix.yaml")]);
});

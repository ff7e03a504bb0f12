import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import registryFetch from "npm-registry-fetch";
import { describe, expect, test } from "vitest";
import type { DebfarmError } from "../../../src/base/failure.js";
import { SharedWork } from "../../../src/base/shared-work.js";
import type { FetchRequest } from "../../../src/inputs/fetch/fetcher.js";
import { readLock } from "../../../src/inputs/fetch/npm/lock.js";
import { fetchNpm } from "../../../src/inputs/fetch/npm/npm.js";
import { fetchedEntries } from "../../../src/inputs/fetch/pooled.js";
import { cachePolicy } from "../../../src/system/cache/policy.js";
import { tempFolder } from "../../support/cleanup.js";
import { hashOf, integrityOf, onlyNpmrc, serveIndex, tarball } from "../../support/package-index.js";
import { exec } from "../../support/process.js";
import { writeFiles } from "../../support/project.js";
import { selfSigned } from "../../support/registry-auth.js";

const TOKEN = "npm_t0ken-of-the-registry";
const ANY_HASH = integrityOf(Buffer.from(""));

function npmPackage(name: string, version = "1.0.0") {
  return tarball("package", {
    "package.json": JSON.stringify({ name, version }),
    "index.js": `// ${name}\n`,
  });
}

async function projectWith(packages: Record<string, object>, files = {}) {
  const folder = tempFolder();
  const dependencies = Object.fromEntries(Object.keys(packages).map((name) => [name, "1.0.0"]));
  const entries = Object.entries(packages).map(([name, entry]) => [
    `node_modules/${name}`,
    { version: "1.0.0", ...entry },
  ]);
  const lock = { lockfileVersion: 3, packages: { "": { dependencies }, ...Object.fromEntries(entries) } };
  await writeFiles(folder, {
    "package.json": JSON.stringify({ dependencies }),
    "package-lock.json": JSON.stringify(lock),
    ...files,
  });
  return folder;
}

/** Runs npm's part of the fetch phase for a user with this .npmrc. */
async function fetchFor(
  project: string,
  npmrc: string,
  { cache = tempFolder(), offline = false, env = {} } = {},
) {
  const before = process.env;
  process.env = JSON.parse(JSON.stringify({ ...before, ...(await onlyNpmrc(npmrc)), ...env }));
  const workspace = { cache, work: new SharedWork() };
  const reporter = () => ({ signal: new AbortController().signal, log: () => {}, progress: () => {} });
  const recipe = { target: { arch: "amd64", settings: { env: {} } }, rootArch: { name: "amd64" }, reporter };
  const request = {
    images: { workspace, policy: cachePolicy({ offline }) },
    environment: { recipe },
  } as FetchRequest;
  try {
    return { ...(await fetchNpm([join(project, "package-lock.json")], request)), cache };
  } finally {
    process.env = before;
    await workspace.work.settled();
  }
}

function failureOf(work: Promise<unknown>) {
  return work.then(
    () => expect.unreachable("it should have failed"),
    (error: DebfarmError) => error.failures?.[0] ?? Promise.reject(error),
  );
}

test("npm ci installs offline what was fetched, whether or not the lock file has its URL", async () => {
  const [listed, unlisted, scoped] = await Promise.all(
    ["listed", "unlisted", "@own/scoped"].map((name) => npmPackage(name)),
  );
  const open = await serveIndex({
    "listed/-/listed-1.0.0.tgz": listed,
    "unlisted/-/unlisted-1.0.0.tgz": unlisted,
  });
  const closed = await serveIndex({ "elsewhere.tgz": scoped }, { authorization: `Bearer ${TOKEN}` });
  const versions = { "1.0.0": { dist: { tarball: `${closed.url}/elsewhere.tgz` } } };
  closed.files["@own/scoped"] = Buffer.from(JSON.stringify({ versions }));
  const project = await projectWith(
    {
      listed: {
        resolved: `${registryFetch.pickRegistry("listed", {})}listed/-/listed-1.0.0.tgz`,
        integrity: integrityOf(listed),
      },
      unlisted: { integrity: integrityOf(unlisted) },
      "@own/scoped": { integrity: integrityOf(scoped) },
    },
    { ".npmrc": `@own:registry=${closed.url}\n` },
  );
  const npmrc = `registry=${open.url}\n${closed.url.slice(5)}/:_authToken=\${OWN_TOKEN}\n`;
  const fetched = await fetchFor(project, npmrc, { env: { OWN_TOKEN: TOKEN } });
  expect(fetched.items.map(({ sha256 }) => sha256)).toEqual([listed, unlisted, scoped].map(hashOf));
  expect(JSON.stringify(fetched)).not.toContain(TOKEN);
  expect(await fetchFor(project, npmrc, { cache: fetched.cache, offline: true })).toEqual(fetched);

  const inputs = tempFolder();
  for (const entry of await fetchedEntries(fetched.cache, fetched)) {
    if (!("folder" in entry))
      await writeFiles(inputs, {
        [entry.name]: "file" in entry ? await readFile(entry.file) : entry.content,
      });
  }
  closed.requests.length = 0;
  const env = { ...(await onlyNpmrc("")), ...fetched.env, npm_config_cache: join(inputs, "fetch/npm") };
  await exec("npm", ["ci", "--offline"], { cwd: project, env });
  expect(await readdir(join(project, "node_modules"))).toEqual([
    ".package-lock.json",
    "@own",
    "listed",
    "unlisted",
  ]);
  expect(await readFile(join(project, "node_modules/@own/scoped/index.js"), "utf8")).toBe("// @own/scoped\n");
  expect(closed.requests).toEqual([]);
});

describe("a download that fails says why", () => {
  const path = "one/-/one-1.0.0.tgz";

  test("another tarball than the locked one", async () => {
    const other = await npmPackage("one");
    const { url } = await serveIndex({ [path]: other });
    const project = await projectWith({ one: { integrity: ANY_HASH } });
    expect(await failureOf(fetchFor(project, `registry=${url}`))).toMatchObject({
      kind: "wrong-hash",
      message: `one@1.0.0 has the hash ${integrityOf(other)}, not ${ANY_HASH}`,
    });
  });

  test.each([
    ["a package that the registry lacks", undefined, "missing-download", 404],
    ["a wrong password", "Bearer right", "fetch-refused", 401],
  ])("%s", async (_name, authorization, kind, status) => {
    const { url } = await serveIndex({}, { authorization });
    const project = await projectWith({ one: { integrity: ANY_HASH } });
    expect(
      await failureOf(fetchFor(project, `registry=${url.replace("//", `//me:${TOKEN}@`)}`)),
    ).toMatchObject({
      kind,
      message: `cannot download one@1.0.0 from ${url}/${path}: the server answered HTTP ${status}`,
    });
  });

  test("a private authority, until cafile names it", async () => {
    const pair = await selfSigned();
    const [key, cert] = [await readFile(pair.key), await readFile(pair.certificate)];
    const one = await npmPackage("one");
    const { url } = await serveIndex({ [path]: one }, { tls: { key, cert } });
    const project = await projectWith({ one: { integrity: integrityOf(one) } });
    expect((await failureOf(fetchFor(project, `registry=${url}\nfetch-retries=0`))).hint).toContain("cafile");
    expect((await fetchFor(project, `registry=${url}\ncafile=${pair.certificate}`)).items).toMatchObject([
      { sha256: hashOf(one) },
    ]);
  });

  test("--offline with an empty cache", async () => {
    const { url, requests } = await serveIndex({});
    const project = await projectWith({ one: { integrity: ANY_HASH } });
    expect(await failureOf(fetchFor(project, `registry=${url}`, { offline: true }))).toMatchObject({
      kind: "offline",
      message: expect.stringContaining("one@1.0.0"),
    });
    expect(requests).toEqual([]);
  });
});

test("downloads go through the proxy of .npmrc", async () => {
  const [registry, proxy] = [await serveIndex({}), await serveIndex({})];
  const project = await projectWith({ one: { resolved: `${registry.url}/one.tgz`, integrity: ANY_HASH } });
  const env = { no_proxy: undefined, NO_PROXY: undefined };
  await failureOf(fetchFor(project, `proxy=${proxy.url}`, { env }));
  expect([proxy.requests, registry.requests]).toEqual([[`${registry.url}/one.tgz`], []]);
});

test("only what the target installs is downloaded", async () => {
  const optional = { optional: true, integrity: ANY_HASH };
  const project = await projectWith({
    arm: { ...optional, os: ["linux"], cpu: ["arm"] },
    x64: { ...optional, cpu: ["x64"] },
    darwin: { ...optional, os: ["darwin"] },
    musl: { ...optional, libc: ["musl"] },
    unix: { ...optional, os: ["!win32"] },
    alias: { name: "real", integrity: ANY_HASH },
    workspace: { link: true, resolved: "packages/workspace" },
    vendored: { resolved: "file:vendored.tgz", integrity: ANY_HASH },
    "unix/node_modules/bundled": { inBundle: true },
  });
  const locked = await readLock(join(project, "package-lock.json"), ["armhf"]);
  expect(locked.map(({ name }) => name)).toEqual(["arm", "unix", "real"]);
});

test.each([
  ['{"lockfileVersion": 1, "dependencies": {}}', "not an npm lock file of version 2 or 3"],
  ["# yarn lockfile v1", "not an npm lock file of version 2 or 3"],
  ['{"packages": {"node_modules/a": {"version": "1.0.0"}}}', "a@1.0.0 has no integrity hash"],
  [
    '{"packages": {"node_modules/a": {"resolved": "git+https://me:pw@git.invalid/a"}}}',
    "a comes from git+https://git.invalid/a",
  ],
])("the lock file %s is refused", async (text, message) => {
  const file = join(await projectWith({}, { "package-lock.json": text }), "package-lock.json");
  expect(await failureOf(readLock(file, ["amd64"]))).toMatchObject({
    message: expect.stringContaining(message),
    place: { file },
  });
});

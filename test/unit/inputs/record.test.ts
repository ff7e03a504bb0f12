import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { fetchedPurl } from "../../../src/features/provenance/purl.js";
import { kindOf, NO_BODY, requestFor } from "../../../src/inputs/record/answer.js";
import { listAnswers } from "../../../src/inputs/record/downloads.js";
import { readLogins } from "../../../src/inputs/record/logins.js";
import { isPrivate, routeTo } from "../../../src/inputs/record/reach.js";
import { Upstream } from "../../../src/inputs/record/upstream.js";
import { relationsToMeet } from "../../../src/inputs/source/build-depends.js";
import { tempFolder } from "../../support/cleanup.js";
import { writeFiles } from "../../support/project.js";
import { redirect, serveSites } from "../../support/sites.js";

// This resolver answers for every name, so no test asks a real one.
vi.mock("node:dns", async (original) => ({
  ...(await original()),
  lookup: (host, _options, done) =>
    host === "inward.example"
      ? done(null, [{ address: "127.0.0.1", family: 4 }])
      : done(Object.assign(new Error("unknown"), { code: "ENOTFOUND" })),
}));

describe("where a request may go", () => {
  test("loopback, link-local and private addresses are known in every spelling", () => {
    const inward = [
      "127.0.0.1",
      "0.0.0.0",
      "10.1.2.3",
      "172.31.0.1",
      "192.168.1.1",
      "169.254.169.254",
      "100.100.100.200",
      "::1",
      "::",
      "fd00::1",
      "fe80::1",
      "::ffff:10.0.0.1",
      "::ffff:7f00:1",
      "64:ff9b::a00:1",
    ];
    expect(inward.filter((address) => !isPrivate(address))).toEqual([]);
    expect(["172.32.0.1", "198.51.100.1", "2001:db8::1", "::ffff:198.51.100.1"].filter(isPrivate)).toEqual(
      [],
    );
    for (const host of ["2130706433", "0x7f.1", "[::1]"])
      expect(() => routeTo(new URL(`http://${host}/`), {}, "URL")).toThrow("private address");
  });

  test("a private mirror is reached only below its prefix", () => {
    const reach = {
      mirrors: {
        "https://index.example/": "http://10.0.0.1/public/",
        "https://index.example/b": "http://10.0.0.2/b",
      },
    };
    const route = (url: string) => routeTo(new URL(url), reach, url).url.href;
    expect(route("https://index.example/a/../../c?d")).toBe("http://10.0.0.1/public/c?d");
    expect(route("https://index.example/b/c")).toBe("http://10.0.0.2/b/c");
    expect(route("https://index.example/bc")).toBe("http://10.0.0.1/public/bc");
    expect(route("http://10.0.0.1/public/c")).toBe("http://10.0.0.1/public/c");
    expect(route("https://index.example.org/a")).toBe("https://index.example.org/a");
    for (const path of [
      "private",
      "public-not",
      "public/../private",
      "public/..%2fprivate",
      "public/%2e%2e;/private",
    ])
      expect(() => route(`http://10.0.0.1/${path}`)).toThrow("private address");
    expect(() => route("https://index.example/..%2fprivate")).toThrow("mirror");
  });

  test("`hosts` takes names and patterns", () => {
    const isNamed = (host: string, hosts: string[]) =>
      routeTo(new URL(`https://${host}/`), { hosts }, "URL").isNamed;
    expect([
      isNamed("a.crates.io", ["*.crates.io"]),
      isNamed("10.0.0.1", ["10.0.0.1"]),
      isNamed("a.example", ["*"]),
    ]).toEqual([true, true, false]);
    for (const host of ["crates.io", "notcrates.io"])
      expect(() => isNamed(host, ["*.crates.io"])).toThrow("does not list");
  });

  test("a name is judged by its address, also after a redirect, and beside an open connection to that server", async () => {
    const sites = await serveSites({ "files.example/a": "a" });
    const inward = `http://inward.example:${new URL(sites.origin).port}/files.example/a`;
    sites.pages["files.example/moved"] = redirect(inward);
    const upstream = new Upstream({ mirrors: sites.settings.mirrors }, {});
    const saving = {
      signal: new AbortController().signal,
      begin: () => join(tempFolder(), "body"),
      onBytes: () => {},
    };
    const ask = (url: string) => upstream.ask(requestFor(url), saving);

    expect(await ask("https://files.example/a")).toMatchObject({ status: 200, size: 1 });
    await expect(ask(inward)).rejects.toThrow("inward.example has the private address 127.0.0.1");
    await expect(ask("https://files.example/moved")).rejects.toThrow("private address");
    await expect(ask("https://unknown.example/")).rejects.toThrow("is not known");
    expect(sites.requests).toEqual(["files.example/a", "files.example/moved"]);
    upstream.close();
  });
});

test("credentials go only to the host, and for npm to the path, that they are for", async () => {
  const HOME = tempFolder();
  await writeFiles(HOME, {
    ".netrc":
      '# machine c.example login x password y\r\nmachine A.example login me password "two words"\r\ndefault login any password where\r\n',
    ".npmrc": "//b.example/private/:_authToken=token\n",
  });
  const logins = await readLogins({ HOME });
  const urls = ["a.example/x", "b.example/private/x", "b.example/public/x", "c.example/", "a.example.org/"];
  expect(urls.map((url) => logins(new URL(`https://${url}`)))).toEqual([
    `Basic ${btoa("me:two words")}`,
    "Bearer token",
    undefined,
    undefined,
    undefined,
  ]);
});

test("URLs that differ only in a hidden part are different requests", () => {
  const [a, b] = ["one1", "two2"].map((key) => requestFor(`https://a.example/?key=${key}`).question);
  expect([a.name, b.name]).toEqual(["https://a.example/?key=***", "https://a.example/?key=***"]);
  expect(a.hidden).not.toBe(b.hidden);
});

test.each([
  ["https://registry.npmjs.org/chart-2.0.js", "application/json", "{}", "index"],
  ["https://index.crates.io/se/rd/serde", "text/plain", "{}", "index"],
  ["https://proxy.golang.org/gopkg.in/yaml.v3/@v/list", "text/plain", "v3", "index"],
  ["https://repo.example/a/1.0-SNAPSHOT/a-1.0-SNAPSHOT.pom", "text/xml", "<a/>", "index"],
  ["https://git.example/a-1.0.git/info/refs?service=git-upload-pack", "", "HEAD\0", "index"],
  ["https://repo.example/a/1.0/a-1.0.pom", "text/xml", "<a/>", "artefact"],
  ["https://static.crates.io/crates/a/1.0.0/download", "", "\0", "artefact"],
  ["https://downloads.example/tool.tar.gz", "", "\0", "file"],
])("%s, as %s, is recorded as the right kind", (name, type, body, kind) => {
  expect(
    kindOf({ name, status: 200, headers: { "content-type": type }, ...NO_BODY }, Buffer.from(body)),
  ).toBe(kind);
});

test.each([
  ["static.crates.io/crates/serde_json/serde_json-1.0.1.crate", "pkg:cargo/serde_json@1.0.1"],
  ["crates.io/api/v1/crates/a-b/0.1.0%2Bx/download", "pkg:cargo/a-b@0.1.0%2Bx"],
  [
    "proxy.golang.org/github.com/!burnt!sushi/toml/@v/v1.4.0.zip",
    "pkg:golang/github.com/BurntSushi/toml@v1.4.0",
  ],
  [
    "repo1.maven.org/maven2/org/slf4j/slf4j-api/2.0.9/slf4j-api-2.0.9.jar",
    "pkg:maven/org.slf4j/slf4j-api@2.0.9",
  ],
  ["nexus.example/repository/central/a/b/1/b-1-sources.jar", "pkg:maven/a/b@1?classifier=sources"],
  ["plugins.gradle.org/m2/a/b/1/b-1.pom", "pkg:maven/a/b@1?type=pom"],
  ["registry.npmjs.org/@types/node/-/node-20.1.0-rc.1.tgz", "pkg:npm/%40types/node@20.1.0-rc.1"],
  [
    "files.pythonhosted.org/packages/aa/bb/c/Typing_Extensions-4.1-py3-none-any.whl",
    "pkg:pypi/typing-extensions@4.1?file_name=Typing_Extensions-4.1-py3-none-any.whl",
  ],
  [
    "files.pythonhosted.org/packages/aa/bb/c/python-dateutil-2.9.tar.gz",
    "pkg:pypi/python-dateutil@2.9?file_name=python-dateutil-2.9.tar.gz",
  ],
  ["downloads.example/tool-1.0.tar.gz", undefined],
])("the package URL of %s is %s", (url, purl) => {
  const [file] = listAnswers([{ name: `https://${url}`, status: 200, kind: "artefact", ...NO_BODY }]);
  expect(fetchedPurl(file)).toBe(purl);
});

test("`ignore-depends` and `toolchains` take whole groups out of the build dependencies, and no conflicts", () => {
  const relations = {
    "Build-Depends": "make, golang-a-dev (>= 1) | b, golang-any, rustc:native",
    "Build-Depends-Arch": "golang-c-dev",
    "Build-Conflicts": "golang-d-dev",
  };
  const left = (settings) => relationsToMeet({ relations } as never, settings);
  expect(left({ ignoreDepends: ["golang-*-dev"], toolchains: { rust: "1.90" } })).toEqual({
    "Build-Depends": "make, golang-any",
    "Build-Conflicts": "golang-d-dev",
  });
  expect(left({ ignoreDepends: ["*"] })).toEqual({ "Build-Conflicts": "golang-d-dev" });
  expect(left({ ignoreDepends: ["golang"] })).toEqual(relations);
});

import { expect, test } from "vitest";
import { load, mistakes, refusal } from "../../support/matrix-file.js";

const ONE = "targets: [debian/trixie/amd64]\n";

test("all mistakes come at once, each once, with its place and a suggestion", async () => {
  expect(
    await mistakes(`targets:
  - distro: debian
    codename: [trixi, bookworm]
    arch: [amd46, riscv64, arm64, armhf]
    timout: 1h
  - debain/trixie/amd64
  - {codename: noble, ach: amd64}
exclude: [trixie/arm64, bookwrom]
defaults:
  foreign: qmeu
  image: "debian:{{codname}}"
  repos:
    - url: https://repo.example
      key: missing.asc
`),
  ).toEqual([
    '3:16 unknown debian release "trixi"; did you mean "trixie"?',
    '4:12 unknown architecture "amd46"; did you mean "amd64"?',
    "4:19 debian/bookworm has no riscv64",
    '5:5 unknown key "timout"; did you mean "timeout"?',
    '6:5 unknown distro "debain"; did you mean "debian"?',
    '7:23 unknown key "ach"; did you mean "arch"?',
    '8:25 "bookwrom" matches no target; did you mean "bookworm"?',
    '10:12 unknown strategy "qmeu"; did you mean "qemu"?',
    "11:10 unknown template variable {{codname}}; did you mean {{codename}}?",
    '14:12 the key file "missing.asc" does not exist',
  ]);
});

test.each([
  ["checks: [lintain]", 'unknown check "lintain"; did you mean "lintian"?'],
  ["lintian: {fail-on: warnings}", 'did you mean "warning"?'],
  ["upgrade-from: last-release", 'the folder "last-release" does not exist'],
  ["upgrade-from: 'https://repo.example/apt'", "a repository needs the key that signs it"],
])("%s is a mistake in the checks", async (line, message) => {
  expect(await mistakes(`${ONE}defaults: {${line}}`)).toEqual([expect.stringContaining(message)]);
});

test.each([
  ["", '"targets" is missing'],
  ["# nothing\n", '"targets" is missing'],
  ["targets: []", '"targets" is empty'],
  ["targets:", '"targets" is empty'],
  ["- trixie/amd64", "the file must be a map, but is a list"],
  ["targets: [debian/trixie]", "not a whole target"],
  ["targets: [{codename: trixie}]", '"arch" is missing'],
  ["targets: [{codename: trixie, arch: []}]", '"arch" is empty'],
  ["targets: [debian/noble/amd64]", "it is a release of ubuntu"],
  ["targets: [ubuntu/trusty/amd64]", "older than"],
  ["targets: [raspios/bookworm/amd64]", "has no amd64"],
  ["targets: [constructor/toString/amd64]", "unknown distro"],
  ["targets: [{distro: raspios, codename: 12, arch: armhf, base: pull}]", "no official image"],
  ["targets:\n- trixie/amd64\n- {codename: 13, arch: amd64, retries: 0}", "also listed on line 2"],
  ["targets:\n\t- trixie/amd64", "indented with a tab"],
  ["targets:\n  - codename:\u00a0trixie\n    arch: amd64", "no-break space"],
  ["```yaml\ntargets: trixie/amd64\n```", "Markdown code fence"],
  ["targets: [trixie/amd64", "invalid YAML"],
  [`${ONE}targets: sid/amd64`, "already set on line 1"],
  [`${ONE}---\nout: x`, "second YAML document"],
  [`${ONE}out: !include x`, "Unresolved tag"],
  [`${ONE}exclude: [*/amd64]`, "no anchor"],
  [`${ONE}exclude: [trixie]`, "every target is excluded"],
  [`${ONE}timeout: 1h`, "cannot stand at the top"],
  [`${ONE}out: .`, "holds the source"],
  [`${ONE}source: {path: nowhere}`, "does not exist"],
  [`${ONE}source: {include: [a/../../b]}`, "not inside the source"],
  [`${ONE}source: {packaging: "p/{{arch}}"}`, "{{arch}}"],
  [
    "targets: [acme/a/amd64]\ndistros: {acme: {mirror: 'ftp://x', key: key.asc, architectures: amd64, releases: {a: 1}}}",
    "not an http",
  ],
  [
    "targets: [acme/a/amd64]\ndistros: {acme: {mirror: 'http://x', architectures: amd64, releases: {a: 1}}}",
    '"key" is missing',
  ],
  [
    "targets: [acme/a/amd64]\ndistros: {acme: {mirror: 'http://x', key: key.asc, releases: {a: 1}}}",
    '"architectures" is missing',
  ],
])("%j has one mistake: %s", async (matrix, message) => {
  expect(await mistakes(matrix)).toEqual([expect.stringContaining(message)]);
});

test.each([
  ["timeout: 30", "not a duration"],
  ["timeout: 100d", "from 1s to 24d"],
  ["retries: -1", "whole number"],
  ["ccache: maybe", "true or false"],
  ["network: recrod", 'did you mean "record"'],
  ["hosts: ['https://github.com']", "not a valid host"],
  ["mirrors: {'index.crates.io': 'https://m.example/'}", "not an http or https URL"],
  ["toolchains: {go: latest}", "not a valid version of go"],
  ["toolchains: {java: '21'}", 'unknown key "java"'],
  ["ignore-depends: ['rustc (>= 1)']", "not a valid name of a package"],
  ["env: {A: {template: '{{git.hsah}}'}}", "did you mean {{git.hash}}"],
  ["limits: {memory: 512}", "less than the 6M"],
  ["limits: {log: lots}", "not a size"],
  ["version: {{version}}", "map inside a map"],
  ["version: '{{version}}+{{arch}}'", "{{arch}}"],
  ["version: '{{#if version}}'", "not a valid template"],
  ["env: [A=b]", "must be a map, but is a list"],
  ["env: {A-B: c}", "not a valid name"],
  ["env: {DEB_BUILD_OPTIONS: nocheck}", "cannot be set under env"],
  ['env: {A: "\\0"}', "NUL"],
  ["options: [nocheck parallel=2]", "not a valid build option"],
  ['profiles: ["a\\nb"]', "not a valid build profile"],
  ['install: ["foo\\nEssential: yes"]', "line break"],
  ['install: ["foo; $(id)"]', "not a valid package"],
  ["install: [gone.deb]", "does not exist"],
  ["dockerfile: .git", "is not a file"],
  ["components: []", "is empty"],
  ['components: ["main\\ndeb http://x y z"]', "not a valid component"],
  ["mirror: '[trusted=yes] http://x'", "not an http"],
  ["{vars: {a: x y}, mirror: 'http://m/{{vars.a}}'}", "not an http"],
  ["image: 'debian AS x'", "not a valid image"],
  ["{image: debian, base: bootstrap}", "unused"],
  ["repos: [{url: 'http://r'}]", '"key" is missing'],
  ["repos: [{url: 'http://r', key: 'http://r/k'}]", "needs its checksum"],
  ["repos: [{url: 'http://r', key: {url: 'http://r/k'}}]", "needs its checksum or fingerprint"],
  ["repos: [{url: 'http://r', key: key.asc, suite: a b}]", "not a valid suite"],
  ["repos: [{url: 'http://r', key: key.asc, suite: ./, components: main}]", "flat repository"],
])("the setting %s is refused: %s", async (setting, message) => {
  expect(await mistakes(`${ONE}defaults:\n  ${setting}`)).toEqual([expect.stringContaining(message)]);
});

test.each([
  "mirror: http://me:hunter2@host/a b",
  "mirror: me:hunter2@host",
  "mirror: 'http://me:hunter2@host/{{#if'",
  "mirror: 'http://me:hunter2@host/{{'",
  "env: {TOKEN=hunter2: }",
])("the error for %s does not show the password", async (setting) => {
  const { failures } = await refusal(load(`${ONE}defaults:\n  ${setting}`));
  expect(JSON.stringify(failures)).not.toContain("hunter2");
});

test("escape codes in the file are shown, not passed on", async () => {
  const { message } = await refusal(load(`${ONE}"\\e[31m\\x9b": 1`));
  expect(message).toContain("\\u001b[31m\\u009b");
});

test.each([
  "source: {path: 'https://host.invalid/download?token=hunter2'}",
  "defaults: {fetch: {files: {url: 'https://host.invalid/a b?id=1&key=x@hunter2'}}}",
  "defaults: {mirror: 'ftp://me:hunter2@host.invalid/?sig=hunter2'}",
])("the error for %s does not show the token", async (setting) => {
  const { failures } = await refusal(load(ONE + setting));
  expect(JSON.stringify(failures)).toContain("host.invalid/");
  expect(JSON.stringify(failures)).not.toContain("hunter2");
});

test("an invisible character above U+FFFF is shown by its own number", async () => {
  expect((await refusal(load(`${ONE}"out\u{e0041}": 1`))).message).toContain("out\\ue0041");
});

import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { DebfarmError } from "../../../src/base/failure.js";
import { load, mistakes, refusal } from "../../support/matrix-file.js";

const CLEAN = `targets:
  - distro: ubuntu
    codename: [24.10]
    arch: [amd64, arm64]
defaults:
  env:
    WHO: José
`;

async function meaning(matrix: string | Buffer) {
  return (await load(matrix)).targets.map(({ id, settings, archives }) => ({ id, settings, archives }));
}

describe("files as people save them", () => {
  test.each<[string, string | Buffer]>([
    ["a byte-order mark", `\uFEFF${CLEAN}`],
    ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
    ["CR", CLEAN.replaceAll("\n", "\r")],
    ["UTF-16 from Notepad", Buffer.from(`\uFEFF${CLEAN.replaceAll("\n", "\r\n")}`, "utf16le")],
    ["big-endian UTF-16", Buffer.from(`\uFEFF${CLEAN}`, "utf16le").swap16()],
    ["UTF-16 with no mark", Buffer.from(CLEAN, "utf16le")],
    ["document markers", `---\n${CLEAN}---\n`],
    ["trailing commas and comments", CLEAN.replaceAll("]", ",] # note")],
    ["empty keys", `${CLEAN}  vars:\n  repos:\nexclude:\nsource:\n`],
    [
      "JSON",
      '{\n\t"targets": ["ubuntu/24.10/amd64", "oracular/arm64"],\n\t"defaults": {"env": {"WHO": "José"}}\n}',
    ],
    [
      "anchors and merge keys",
      `x-env: &env {WHO: José}
x-first: &first {distro: ubuntu, arch: s390x}
x-second: &second {distro: debian, codename: 24.10}
targets:
  - {arch: [amd64, arm64], <<: [*first, *second], env: {<<: *env}}`,
    ],
  ])("%s gives the clean file's result", async (_, matrix) => {
    expect(await meaning(matrix)).toEqual(await meaning(CLEAN));
  });

  test("Latin-1 is accepted in a comment, and refused with its line in a value", async () => {
    const ascii = CLEAN.replace("é", "e");
    expect(await meaning(Buffer.from(`# José\n${ascii}`, "latin1"))).toEqual(await meaning(ascii));
    expect((await refusal(load(Buffer.from(CLEAN, "latin1")))).message).toMatch(
      /matrix\.yaml:7: .*not valid UTF-8/,
    );
  });

  test("a damaged file is loaded or refused, and never crashes", async () => {
    const pieces = [
      ..."[]{}:,-#&*!|>'\"?%\n\t \0",
      "{{",
      "<<: ",
      "&a ",
      "*a ",
      "null",
      "repos: ",
      "distros: ",
      "limits: ",
      "!!binary ",
      "!!set ",
      "!!omap ",
    ];
    const edit = fc.tuple(fc.nat(CLEAN.length), fc.nat(8), fc.constantFrom(...pieces));
    await fc.assert(
      fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 4 }), async (edits) => {
        const text = edits.reduce(
          (all, [at, cut, piece]) => all.slice(0, at) + piece + all.slice(at + cut),
          CLEAN,
        );
        await load(text).then(
          ({ targets }) => expect(targets.length).toBeGreaterThan(0),
          (error) => expect(error).toBeInstanceOf(DebfarmError),
        );
      }),
      { seed: 1, numRuns: 500 },
    );
  });
});

describe("bounds", () => {
  const withReleases = (count: number) => {
    const names = Array.from({ length: count }, (_, index) => `r${index}`);
    return `targets: [{distro: acme, codename: [${names}], arch: &all [amd64, arm64, armhf, armel, i386]}]
distros:
  acme: {mirror: "http://m", key: key.asc, architectures: *all, releases: {${names.map((name, index) => `${name}: ${index}`)}}}`;
  };
  const doubling = Array.from(
    { length: 14 },
    (_, n) => `x-${n + 1}: &a${n + 1} [${Array(9).fill(`*a${n}`)}]`,
  );

  test("10,000 targets load", async () => {
    expect((await load(withReleases(2000))).targets).toHaveLength(10_000);
  });

  test.each([
    ["too many targets", withReleases(10_001), "more than 50000 targets"],
    ["a huge file", `#${"x".repeat(2 ** 20)}`, "larger than 1 MiB"],
    ["a flood of punctuation", `targets: [${",".repeat(500_000)}]`, "YAML tokens"],
    [
      "too many exclusions",
      `targets: trixie/amd64\nexclude: [${"a,".repeat(1001)}]`,
      "more than 1000 selectors",
    ],
    ["deep nesting", `targets: ${"[".repeat(500_000)}`, "nested more than 32"],
    ["an alias inside its anchor", "targets: &a [*a]", "nested more than 32"],
    ["aliases that multiply", `x-0: &a0 x\n${doubling.join("\n")}\ntargets: *a14`, "aliases written out"],
  ])("%s is refused", async (_, matrix, message) => {
    expect((await refusal(load(matrix))).message).toContain(message);
  });

  test("a file of nothing but mistakes lists the first hundred", async () => {
    expect(await mistakes(Array.from({ length: 5000 }, (_, n) => `k${n}: 1`).join("\n"))).toHaveLength(100);
  });
});

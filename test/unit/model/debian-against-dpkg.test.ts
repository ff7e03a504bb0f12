import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { binariesFor, matchesArchitecture, relationApplies } from "../../../src/model/debian/applies.js";
import { parseChangelog } from "../../../src/model/debian/changelog.js";
import { parseDeb822 } from "../../../src/model/debian/deb822.js";
import { parseRelations, satisfies } from "../../../src/model/debian/relations.js";
import { compareVersions, versionProblem } from "../../../src/model/debian/version.js";
import { ARCHITECTURES } from "../../../src/model/distros/architectures.js";
import { askDpkg, orRefused } from "../../support/dpkg.js";
import { attempt, exec } from "../../support/process.js";

const sample = <T>(arbitrary: fc.Arbitrary<T>, numRuns: number) =>
  fc.sample(arbitrary, { seed: 822, numRuns });
const oneOf = fc.constantFrom;
const glued = (...parts: fc.Arbitrary<string>[]) => fc.tuple(...parts).map((each) => each.join(""));
const maybe = (part: fc.Arbitrary<string>) => fc.oneof(fc.constant(""), part);
const listOf = (part: fc.Arbitrary<string>, separator: string, minLength = 1, maxLength = 4) =>
  fc.array(part, { minLength, maxLength }).map((each) => each.join(separator));

/** Fails with the first case on which the two differ. */
function expectAgreement<C>(cases: C[], ours: (each: C) => unknown, dpkg: unknown[]) {
  expect(dpkg).toHaveLength(cases.length);
  for (const [index, input] of cases.entries()) {
    expect({ input, answer: ours(input) }).toEqual({ input, answer: dpkg[index] });
  }
}

const piece = oneOf("0", "1", "2", "9", "10", "007", ".", "+", "~", "~~", "a", "b", "Z", "rc");
const version = glued(
  maybe(oneOf("0:", "1:", "01:", "10:")),
  oneOf("0", "1", "1.0"),
  listOf(fc.oneof({ weight: 9, arbitrary: piece }, oneOf("-1")), "", 0),
  maybe(glued(oneOf("-"), listOf(piece, ""))),
);
// Unrelated versions mostly differ in their first character, so half the pairs share a start.
const versionPair = fc.oneof(
  fc.tuple(version, version),
  fc.tuple(version, listOf(piece, "", 0, 2), listOf(piece, "", 0, 2)).map(([v, a, b]) => [v + a, v + b]),
) as fc.Arbitrary<[string, string]>;

describe("versions", () => {
  test("sort as Dpkg::Version sorts them", async () => {
    const pairs = sample(versionPair, 5000);
    const dpkg = await askDpkg(["Dpkg::Version"], "0 + version_compare($_->[0], $_->[1])", pairs);
    expect(new Set(dpkg)).toEqual(new Set([-1, 0, 1]));
    expectAgreement(pairs, ([a, b]) => compareVersions(a, b), dpkg);
  });

  test("meet a relation when dpkg --compare-versions says so", async () => {
    const cases = sample(fc.tuple(versionPair, oneOf("<<", "<=", "=", ">=", ">>")), 300).map(
      ([[a, b], operator]) => [a, operator, b] as const,
    );
    cases.push(["1.90000000000000000001", ">>", "1.90000000000000000000"], ["1.0", "=", "0:1.0-0"]);
    const loop = 'while read -r a op b; do dpkg --compare-versions "$a" "$op" "$b"; echo $?; done';
    const codes = await exec("sh", ["-c", loop], {
      input: cases.map((each) => `${each.join(" ")}\n`).join(""),
    });
    const dpkg = codes
      .trim()
      .split("\n")
      .map((code) => ({ 0: true, 1: false })[code]);
    expectAgreement(cases, ([a, operator, version]) => satisfies(a, { name: "x", operator, version }), dpkg);
  });

  test.each([
    "1",
    "1:1:1-1",
    "1-1-1",
    "",
    "a1",
    "1-",
    ":1",
    "x:1",
    "1:",
    "1_0",
    "1 0",
    "1:1-1:1",
    "9999999999:1",
  ])("%j is valid only if dpkg says so", async (text) => {
    const { code } = await attempt("dpkg", ["--validate-version", "--", text]);
    expect(versionProblem(text) === undefined).toBe(code === 0);
  });
});

test("control files read as Dpkg::Control reads them, and are refused when it refuses", async () => {
  const value = listOf(oneOf("a", "b c", ":", "#", ".", ",", " ", "\t", "-"), "", 0);
  const name = fc.oneof(
    oneOf("Source", "SOURCE", "X-a", "b_c"),
    fc.nat(200).map((n) => `F${n}`),
  );
  const field = glued(name, oneOf(":", ": ", " : ", ":\t"), value);
  const line = fc.oneof(
    { weight: 30, arbitrary: field },
    { weight: 12, arbitrary: glued(oneOf(" ", "\t", "  "), fc.oneof(value, oneOf(".", ".."))) },
    { weight: 6, arbitrary: glued(oneOf("#"), value) },
    { weight: 6, arbitrary: oneOf("", " ") },
    { weight: 1, arbitrary: oneOf("-X: y", "two words", "two words: x", ": x") },
  );
  const texts = sample(listOf(glued(line, oneOf("\n", "\n", "\r\n", " \n")), "", 0, 12), 3000);
  const dpkg = await askDpkg(
    ["Dpkg::Control"],
    `my $text = $_; open my $in, '<', \\$text; my @stanzas;
     while (1) {
       my $stanza = Dpkg::Control->new;
       last unless $stanza->parse($in, 'control');
       push @stanzas, { map { lc($_) => $stanza->{$_} } keys %$stanza };
     }
     \\@stanzas`,
    texts,
  );
  expect(dpkg.filter(Boolean).length).toBeGreaterThan(1000);
  expect(dpkg).toContain(null);
  expectAgreement(
    texts,
    (text) => orRefused(() => parseDeb822(text, "control").map(Object.fromEntries)),
    dpkg,
  );
});

describe("relations", () => {
  const gap = oneOf("", " ", "  ", "\n");
  const terms = (...names: string[]) => listOf(glued(maybe(oneOf("!")), oneOf(...names)), " ", 1, 3);
  const relation = glued(
    oneOf("foo", "libfoo++1.2-dev", "0ad"),
    maybe(oneOf(":any", ":native", ":arm64")),
    maybe(
      glued(
        gap,
        oneOf("("),
        gap,
        oneOf("<<", "<=", "=", ">=", ">>", "<", ">"),
        gap,
        version,
        gap,
        oneOf(")"),
      ),
    ),
    maybe(
      glued(gap, oneOf("["), gap, terms("amd64", "armhf", "linux-any", "any-arm", "hurd-any"), oneOf("]")),
    ),
    maybe(
      glued(gap, listOf(glued(oneOf("<"), gap, terms("nocheck", "cross", "nodoc"), oneOf(">")), " ", 1, 2)),
    ),
  );

  test("read as Dpkg::Deps reads them", async () => {
    const flawed = fc.oneof(
      { weight: 30, arbitrary: relation },
      oneOf("a b", "a (1)", "a (>= 1", "a [x,y]", "$x"),
    );
    const group = listOf(glued(gap, flawed, gap), "|", 1, 2);
    const texts = sample(glued(listOf(group, ","), oneOf("", ",", ", ,\n")), 1500);
    const dpkg = await askDpkg(
      ["Dpkg::Deps"],
      `[map { [map {
         my %all = (name => $_->{package}, qualifier => $_->{archqual}, operator => $_->{relation},
           version => defined $_->{version} ? "$_->{version}" : undef,
           architectures => $_->{arches}, profiles => $_->{restrictions});
         +{ map { defined $all{$_} ? ($_ => $all{$_}) : () } keys %all }
       } $_->get_deps] } deps_parse($_, build_dep => 1)->get_deps]`,
      texts,
    );
    expect(dpkg.filter(Boolean).length).toBeGreaterThan(1000);
    expect(dpkg).toContain(null);
    expectAgreement(texts, (text) => orRefused(() => parseRelations(text)), dpkg);
  });

  test("apply to the architectures and profiles that dpkg keeps them for", async () => {
    const cases = sample(
      fc.tuple(relation, oneOf("amd64", "armel", "armhf"), fc.subarray(["nocheck", "cross"])),
      1000,
    );
    const dpkg = await askDpkg(
      ["Dpkg::Deps"],
      `deps_parse($_->[0], build_dep => 1, reduce_restrictions => 1, host_arch => $_->[1], build_arch => 'amd64',
         build_profiles => $_->[2])->is_empty ? JSON::PP::false : JSON::PP::true`,
      cases,
    );
    const applies = ([text, arch, profiles]: (typeof cases)[number]) =>
      parseRelations(text)
        .flat()
        .every((each) => relationApplies(each, arch, profiles));
    expectAgreement(cases, applies, dpkg);
  });
});

test("architecture wildcards cover what Dpkg::Arch says they cover", async () => {
  const names = [...Object.keys(ARCHITECTURES), "x32"];
  const wildcards = [
    "any",
    "all",
    "linux-any",
    "hurd-any",
    "any-any",
    "gnu-any-any",
    "musl-linux-any",
    "any-arm",
  ];
  const patterns = [
    ...wildcards,
    ...["eabihf-any-any-arm", "eabi-any-any-any", "base-any-any-any", "hurd-i386", "kfreebsd-amd64"],
    ...names.flatMap((name) => [name, `any-${name}`, `linux-${name}`]),
  ];
  const cases = names.flatMap((name) => patterns.map((pattern) => [name, pattern] as const));
  const body = "debarch_is($_->[0], $_->[1]) ? JSON::PP::true : JSON::PP::false";
  const dpkg = await askDpkg(["Dpkg::Arch qw(debarch_is)"], body, cases);
  expectAgreement(cases, ([arch, pattern]) => matchesArchitecture(arch, pattern), dpkg);
});

test("a build makes the packages whose architecture and profiles fit", () => {
  const binaries = [
    { name: "tool", architectures: ["linux-any"] },
    { name: "neon", architectures: ["any-arm", "arm64"] },
    { name: "doc", architectures: ["all"], profiles: "<!nodoc>" },
    { name: "boot", architectures: ["any"], profiles: "<stage1 cross> <stage2>" },
  ];
  expect(binariesFor(binaries, "amd64", ["stage1"])).toEqual({ any: ["tool"], all: ["doc"] });
  expect(binariesFor(binaries, "armhf", ["nodoc", "stage2"])).toEqual({
    any: ["tool", "neon", "boot"],
    all: [],
  });
});

test("a changelog's top entry has the version and time that Dpkg::Changelog finds", async () => {
  const number = (min: number, max: number, width: number) =>
    fc.integer({ min, max }).map((n) => String(n).padStart(width, "0"));
  const date = glued(
    oneOf("", "Mon, ", "Fri,  "),
    fc.oneof(number(1, 31, 1), number(1, 9, 2)),
    oneOf(" Jan ", " Feb ", " May ", " dec "),
    number(1995, 2060, 4),
    glued(oneOf(" "), number(0, 23, 2), oneOf(":"), number(0, 59, 2), oneOf(":"), number(0, 59, 2)),
    oneOf(" +0000", " -0800", " +0530", " -0330", " +1300"),
  );
  const entry = glued(
    oneOf("", "\n", "# a comment\n"),
    oneOf("foo (", "lib++.x ("),
    version,
    oneOf(") unstable; urgency=low\n\n", ") UNRELEASED stable;\n"),
    oneOf("  * One <a@b.invalid>.\n\n", "  * Two\n    -- not the end\n\n"),
    oneOf(" -- A B <a@b.invalid>  ", " -- A <a@b.invalid> "),
    date,
    oneOf(
      "\n",
      " \n",
      "",
      "\n\nfoo (0) old; urgency=low\n\n  * Old.\n\n -- A <a@b.invalid>  1 Jan 1999 00:00:00 +0000\n",
    ),
  );
  const texts = sample(fc.tuple(entry, oneOf("\n", "\r\n")), 500).map(([text, end]) =>
    text.replaceAll("\n", end),
  );
  const dpkg = await askDpkg(
    ["Dpkg::Changelog::Debian"],
    `my $text = $_; open my $in, '<', \\$text;
     my $log = Dpkg::Changelog::Debian->new(verbose => 0); $log->parse($in, 'changelog'); my $top = $log->[0];
     [$top->get_source, '' . $top->get_version, [$top->get_distributions], 0 + $top->get_timepiece->epoch]`,
    texts,
  );
  const ours = (text: string) => {
    const { name, version, distributions, epoch } = parseChangelog(text, "changelog");
    return [name, version, distributions, epoch];
  };
  expectAgreement(texts, ours, dpkg);
});

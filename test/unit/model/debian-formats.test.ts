import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parseChangelog } from "../../../src/model/debian/changelog.js";
import { parseChanges } from "../../../src/model/debian/changes.js";
import { parseControl } from "../../../src/model/debian/control.js";
import { parseDeb822 } from "../../../src/model/debian/deb822.js";
import { parseRelations } from "../../../src/model/debian/relations.js";
import { compareVersions, upstreamVersion, withoutEpoch } from "../../../src/model/debian/version.js";
import { orRefused } from "../../support/dpkg.js";
import { changelog } from "../../support/packaging.js";

const CONTROL = `Source: foo
build-depends: debhelper-compat (= 13),
# not yet: libbar-dev,
               libbaz-dev (>= 1:2~) [linux-any] <!nocheck> | other,

PACKAGE: foo
Architecture: amd64
 arm64

Package: foo-doc
Architecture: all
Build-Profiles: <!nodoc>
`;
const SUM = "ab".repeat(32);
const changes = (name: string, listed = name) => `Source: foo (1.0)
Version: 1:1.0+b1
Distribution: trixie
Checksums-Sha256:
 ${SUM} 12 ${name}
Files:
 ${"0".repeat(32)} 12 misc optional ${listed}
`;
const signed = (text: string) =>
  `-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA512\n\n${text}-----BEGIN PGP SIGNATURE-----\n\nAAAA\n-----END PGP SIGNATURE-----\n`;

test("a version splits at its first colon and last hyphen", () => {
  expect(withoutEpoch("2:1.0-rc-1")).toBe("1.0-rc-1");
  expect(["2:1.0-rc-1", "1.0~x"].map(upstreamVersion)).toEqual(["1.0-rc", "1.0~x"]);
});

describe("debian/control", () => {
  test("may have comments, folded lines, trailing commas and any letter case", () => {
    expect(parseControl(CONTROL, "control")).toEqual({
      name: "foo",
      relations: {
        "Build-Depends": "debhelper-compat (= 13), libbaz-dev (>= 1:2~) [linux-any] <!nocheck> | other",
      },
      binaries: [
        { name: "foo", architectures: ["amd64", "arm64"] },
        { name: "foo-doc", architectures: ["all"], profiles: "<!nodoc>" },
      ],
    });
  });

  test("is refused past its limits", () => {
    expect(() => parseControl("a:\n\n".repeat(1_000_000), "control")).toThrow("more fields than the limit");
    const long = CONTROL.replace("other,", "a,".repeat(1_000_000));
    expect(() => parseControl(long, "control")).toThrow("control:2: Build-Depends is longer than the limit");
  });

  test.each([
    ["(= 13),", "(= 13)", /^control:2: cannot read the relation "debhelper-compat \(= 13\) libbaz/],
    ["(= 13)", "(= v13)", /^control:2: .*does not start with a digit/],
    ["compat (", "compat\u00a0(", /^control:2: .*compat\\u00a0\(/],
    ["build-depends", "Build-Conflicts", /^control:2: Build-Conflicts cannot have alternatives/],
    ["               libbaz-dev (>= 1:2~)", "libbaz-dev", /^control:4: expected "Field: value"/],
    ["# not yet: libbar-dev,", "", /^control:4: the indented line .* continues no field/],
    ["arm64\n\n", "arm64\n", /^control:9: the field "Package" appears twice/],
    ["PACKAGE: foo", "Package: Foo\x1b[2J", /^control:6: "Foo\\u001b\[2J" is not a valid package name/],
    ["amd64\n", "amd64,\n", /^control:7: "amd64," is not an architecture/],
    ["amd64\n", "all\n", /^control:7: the architecture "all" must stand alone/],
    ["Architecture: all\n", "", /^control:10: this stanza has no Architecture field/],
    ["<!nodoc>", "!nodoc", /^control:12: cannot read the build profiles/],
    ["Source", "Sauce", /^control:1: this stanza has no Source field/],
  ])("with %j typed as %j is refused at its line", (right, wrong, message) => {
    expect(() => parseControl(CONTROL.replace(right, wrong), "control")).toThrow(message);
  });
});

test.each([
  ["(1.0-1)", "1.0-1", /^changelog:1: expected the heading/],
  ["(1.0-1)", "(v1.0-1)", /^changelog:1: "v1.0-1" is not a valid version/],
  [" unstable;", ";", /^changelog:1: expected the heading/],
  [" -- ", "-- ", /^changelog:5: expected the entry's author and date/],
  [" -- ", "\u00a0-- ", /^changelog:5: expected the entry's author and date, found "\\u00a0-- /],
  [/ -- .*/, "", /^changelog:3: expected the entry's author and date/],
  ["Jan", "January", /^changelog:5: cannot read the date/],
  ["+0000", "UTC", /^changelog:5: cannot read the date/],
])("a changelog with %j typed as %j is refused at its line", (right, wrong, message) => {
  const text = `${changelog("foo", "1.0-1").replace(right, wrong)}\n${changelog("foo", "0.9-1")}`;
  expect(() => parseChangelog(text, "changelog")).toThrow(message);
});

describe("a .changes file", () => {
  test("reads the same signed or not", () => {
    const name = "libfoo++_1.0~debian.13~trixie_arm64.ddeb";
    const files = [{ name, size: 12, sha256: SUM }];
    for (const text of [changes(name), signed(changes(name)), signed(`${changes(name)}\n`)]) {
      expect(parseChanges(text, "c")).toEqual({
        source: "foo",
        version: "1:1.0+b1",
        distribution: "trixie",
        files,
      });
    }
  });

  test.each(["../x.deb", "/etc/passwd", "a/b.deb", "..", ".gitignore", "-rf", "a b.deb", "a\\b", "a\0b", ""])(
    "may not name %j",
    (name) => expect(() => parseChanges(changes(name), "c")).toThrow("is not a plain file name"),
  );

  test("may not list a file that has no checksum", () => {
    expect(() => parseChanges(changes("a.deb", "../b.deb"), "c")).toThrow('"../b.deb", which has no SHA-256');
  });
});

test("signed text keeps its line numbers, and nothing unsigned gets in", () => {
  expect(() => parseDeb822(signed("A: 1\nbad line\n"), "f")).toThrow(/^f:5: /);
  expect(() => parseDeb822(`${signed("A: 1\n")}\nB: 2\n`, "f")).toThrow("text follows the OpenPGP signature");
  expect(() => parseDeb822(`B: 2\n\n${signed("A: 1\n")}`, "f")).toThrow(/^f:3: /);
  expect(() => parseDeb822(signed("A: 1\n").slice(0, -10), "f")).toThrow("missing or cut short");
});

describe.each<[string, string, (text: string) => unknown]>([
  ["control", CONTROL, (text) => parseControl(text, "f")],
  ["changelog", changelog("foo", "1:1.0-1"), (text) => parseChangelog(text, "f")],
  [".changes", signed(changes("a.deb")), (text) => parseChanges(text, "f")],
  ["relations", "a:any (>= 1) [!i386] <!x y> <z> | b, c", (text) => parseRelations(text)],
])("the %s parser", (_, valid, parse) => {
  test("answers or refuses damaged text, and never crashes", () => {
    const noise = fc.oneof(
      fc.string({ unit: "binary", maxLength: 3 }),
      fc.constantFrom(..."\n\r\0 :,|()[]<>#-."),
    );
    const edits = fc.array(fc.tuple(fc.nat(valid.length), fc.nat(6), noise), { minLength: 1, maxLength: 4 });
    const outcomes = fc.sample(edits, { seed: 9, numRuns: 3000 }).map((each) => {
      const text = each.reduce((t, [at, cut, added]) => t.slice(0, at) + added + t.slice(at + cut), valid);
      return orRefused(() => parse(text)) !== null;
    });
    expect(new Set(outcomes)).toEqual(new Set([true, false]));
  });
});

test("any two strings compare one way round or the other", () => {
  const text = fc.string({ unit: "binary" });
  const isAntisymmetric = (a: string, b: string) => compareVersions(a, b) + compareVersions(b, a) === 0;
  fc.assert(fc.property(text, text, isAntisymmetric), { seed: 9, numRuns: 2000 });
});

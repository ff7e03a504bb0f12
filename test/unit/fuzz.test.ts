// debian-formats and matrix-forms damage the main formats. These are the other readers of users' text.
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { secretsIn, secretsOf, withoutCredentials } from "../../src/base/credentials.js";
import { renderText } from "../../src/base/template.js";
import { decodeText } from "../../src/base/text.js";
import { readDuration, readSize } from "../../src/inputs/matrix/values.js";
import { versionInTag } from "../../src/inputs/source/history.js";
import { decodeName, encodeName } from "../../src/inputs/source/names.js";
import { patchedPaths } from "../../src/inputs/source/quilt.js";
import { parseChangelog, retargetChangelog } from "../../src/model/debian/changelog.js";
import { parseControl } from "../../src/model/debian/control.js";
import { parseDsc, parseOrigName } from "../../src/model/debian/dsc.js";
import { namedRelations, parseRelations } from "../../src/model/debian/relations.js";
import { versionProblem } from "../../src/model/debian/version.js";
import { orRefused } from "../support/dpkg.js";
import { changelog, packagingFiles } from "../support/packaging.js";
import { patchOf } from "../support/source-package.js";

const RUNS = { seed: 9, numRuns: 1000 };
/** Reading a flood takes milliseconds, or minutes where a pattern starts again at each character. */
const HANG_MS = 20_000;

describe.each<[string, string, (text: string) => unknown]>([
  [
    "control file",
    packagingFiles({ name: "a", buildDepends: "b" })["debian/control"],
    (text) => parseControl(text, "f"),
  ],
  ["changelog", changelog("a", "1.0"), (text) => parseChangelog(text, "f")],
  [".dsc", `Format: 1.0\nChecksums-Sha256:\n ${"0".repeat(64)} 1 a.tar.gz\n`, (text) => parseDsc(text, "f")],
  ["relation", "a (>= 1) [amd64] <!x> | b", (text) => parseRelations(text)],
  ["Depends field", `a (= \${binary:Version}) | b, \${misc:Depends}`, namedRelations],
  ["orig's name", "a_1.0.orig-doc.tar.gz.asc", parseOrigName],
  ["patch", patchOf("a", "b"), (text) => patchedPaths(Buffer.from(text))],
  ["duration", "1h 30m", readDuration],
  ["size", "1.5 GiB", readSize],
  ["URL", "https://me:p%40ss@host/a?token=b", (url) => [withoutCredentials(url), secretsOf([url], {})]],
  [".npmrc", "# a\n//host/:_password = abcd\nregistry=https://me:abcd@host\n", secretsIn],
])("a %s", (_, valid, read) => {
  test("that is damaged is read or refused", () => {
    const noise = fc.oneof(
      fc.string({ unit: "binary", maxLength: 3 }),
      fc.constantFrom(..."\n\r\0 :,|()<>%@\ud800"),
    );
    const edits = fc.array(fc.tuple(fc.nat(valid.length), fc.nat(6), noise), { minLength: 1, maxLength: 4 });
    expect(orRefused(() => read(valid))).not.toBeNull();
    for (const each of fc.sample(edits, RUNS)) {
      const text = each.reduce(
        (all, [at, cut, added]) => all.slice(0, at) + added + all.slice(at + cut),
        valid,
      );
      expect(() => orRefused(() => read(text)), JSON.stringify(text)).not.toThrow();
    }
  });

  test("that is flooded with one of its own characters does not hang its reader", () => {
    for (const { index: at } of valid.matchAll(/\b\w|\W/g)) {
      if (valid[at] === "\n") continue;
      const flood = () => orRefused(() => read(valid.slice(0, at) + valid[at].repeat(400_000)));
      expect(() => runInNewContext("flood()", { flood }, { timeout: HANG_MS }), `at ${at}`).not.toThrow();
    }
  });
});

test("any bytes are text with plain line ends, or are refused", () => {
  const start = fc.constantFrom([], [0xff, 0xfe], [0xfe, 0xff], [0xef, 0xbb, 0xbf]);
  const isClean = (mark: readonly number[], rest: Uint8Array, latin1: boolean) =>
    !/[\r\0]|^\ufeff/.test(
      orRefused(() => decodeText(Buffer.from([...mark, ...rest]), "f", { latin1 })) ?? "",
    );
  fc.assert(fc.property(start, fc.uint8Array(), fc.boolean(), isClean), RUNS);
});

test("any file name leads back to its bytes", () => {
  const survives = (bytes: Uint8Array) => encodeName(decodeName(Buffer.from(bytes))).equals(bytes);
  fc.assert(fc.property(fc.uint8Array(), survives), RUNS);
});

test("any tag with a number gives a valid version", () => {
  const text = fc.string({ unit: "grapheme" });
  const isValid = (before: string, after: string) => !versionProblem(versionInTag(`${before}1${after}`));
  fc.assert(fc.property(text, text, isValid), RUNS);
});

test("any template is rendered or refused, and a value is never read as a template", () => {
  const piece = fc.constantFrom(
    "{{",
    "}}",
    "a",
    "#if ",
    "/if",
    ".",
    " ",
    "\\",
    "> ",
    '"',
    "{{a}}",
    "constructor",
  );
  for (const pieces of fc.sample(fc.array(piece, { maxLength: 7 }), RUNS)) {
    const text = orRefused(() => renderText(pieces.join(""), { a: "{{b}}", b: "reached" }));
    expect(text ?? "").not.toContain("reached");
  }
});

test("a new version changes no other byte of a changelog", () => {
  const keepsRest = (bytes: Uint8Array) => {
    const withTail = (text: string) => Buffer.concat([Buffer.from(text), bytes]);
    return retargetChangelog(withTail(changelog("a", "1")), "2", "sid").equals(
      withTail(changelog("a", "2", "sid")),
    );
  };
  fc.assert(fc.property(fc.uint8Array(), keepsRest), RUNS);
});

import { expect, test } from "vitest";
import { versionFor } from "../../../src/inputs/source/target-version.js";
import { compareVersions } from "../../../src/model/debian/version.js";
import type { Target } from "../../../src/model/matrix.js";
import type { Packaging } from "../../../src/model/source.js";
import { changelog } from "../../support/packaging.js";

const BOOKWORM = { distro: "debian", codename: "bookworm", number: "12" };

function build(
  version: string,
  template?: string,
  release = BOOKWORM,
  bytes = Buffer.from(changelog("foo", version)),
) {
  const target = { id: "the/target", release, settings: { version: template } } as Target;
  const git = (name: string) => (name === "tag" ? "2.0" : "5");
  return versionFor({ version, changelog: bytes, git } as Packaging, target);
}

test.each([
  ["1.0-1", "1.0-1~debian.12~bookworm"],
  ["2:1.0-1", "2:1.0-1~debian.12~bookworm"],
  ["1.0", "1.0~debian.12~bookworm"],
  ["1.0~rc1", "1.0~rc1~debian.12~bookworm"],
  ["1.0~stretch-1", "1.0~stretch-1~debian.12~bookworm"],
  ["0.9.1-1~stretch", "0.9.1-1~bookworm"],
  ["0.9.1-1~bionic", "0.9.1-1~bookworm"],
])("%s builds as %s", (version, expected) => {
  expect(build(version)).toEqual({
    version: expected,
    changelog: Buffer.from(changelog("foo", expected, "bookworm")),
    staged: { version, changelog: Buffer.from(changelog("foo", version)) },
  });
  expect(build(version, "{{version}}~{{distro}}.{{release}}~{{codename}}").version).toBe(expected);
});

test.each([
  ["1.0", "{{version}}+deb{{release}}", "1.0"],
  ["2:1.0-1", "{{version}}ppa1~{{codename}}", "2:1.0-1"],
  ["1.0", "{{version}}.5", "1.0.5"],
  ["1.0", "{{version}}+git{{git.count}}", "1.0+git5"],
  ["1.0", "{{git.tag}}~{{distro}}.{{release}}~{{codename}}", "2.0"],
  ["1.0", "1:{{version}}+deb{{release}}u1", "1:1.0"],
  ["1.0", "{{release}}.1", "12.1"],
  ["1.0-1", "{{git.tag}}-1~{{codename}}", "2.0-1~bookworm"],
])("with the changelog %s and the template %s, the rules see %s", (version, template, seen) => {
  const { staged } = build(version, template);
  expect(staged.version).toBe(seen);
  expect(staged.changelog.toString()).toContain(`foo (${seen}) `);
});

test("the package for bookworm upgrades the one for bullseye", () => {
  const bullseye = build("1.0-1", undefined, { distro: "debian", codename: "bullseye", number: "11" });
  expect(compareVersions(build("1.0-1").version, bullseye.version)).toBe(1);
});

test("a hyphen in a distro's name does not give a native package a revision", () => {
  expect(build("1.0", undefined, { distro: "my-os", codename: "a-b", number: "1" }).version).toBe(
    "1.0~my.os.1~a.b",
  );
});

test("{{version}} leaves the changelog untouched", () => {
  expect(build("1.0-1", "{{version}}").changelog.toString()).toBe(changelog("foo", "1.0-1"));
});

test("only the top heading changes, also in a Latin-1 changelog with Windows line ends", () => {
  const saved = (top: string) =>
    Buffer.from(
      `\n${top}\n${changelog("foo", "1.0-1")}`.replaceAll("tests", "caf\xe9s").replaceAll("\n", "\r\n"),
      "latin1",
    );
  const result = build(
    "1.0-1",
    "{{version}}+deb{{release}}",
    BOOKWORM,
    saved(changelog("foo", "1.0-1", "a b")),
  );
  expect(result.changelog).toEqual(saved(changelog("foo", "1.0-1+deb12", "bookworm")));
});

test.each([
  ["{{version}}~{{arch}}", "unknown template variable {{arch}}"],
  ["{{codename}}", "does not start with a digit"],
  ["{{version}}_1", 'it holds "_"'],
  ["{{version}}) x;\n", 'it holds ")"'],
])("the template %j is refused", (template, message) => {
  expect(() => build("1.0-1", template)).toThrow(message);
});

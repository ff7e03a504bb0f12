import { describe, expect, it } from "vitest";
import { explainUnmet, unmetNames } from "../../../src/inputs/apt/unmet.js";
import type { Target } from "../../../src/model/matrix.js";
import type { Packaging } from "../../../src/model/source.js";

const target = {
  id: "debian/bookworm/arm64",
  arch: "arm64",
  release: { distro: "debian", codename: "bookworm" },
  settings: { install: ["wanted-by-matrix (>= 1)"] },
  place: { file: "/project/matrix.yaml", line: 2 },
} as Target;

function apt(list: string, end = "E: Unable to correct problems, you have held broken packages.") {
  return `Reading package lists...\n\nThe following packages have unmet dependencies:\n${list}\n${end}\n`;
}

function explain(aptOutput: string, versions: Record<string, string[]> = {}) {
  const packaging = {
    name: "probe",
    folder: "/project/debian",
    relations: { "Build-Depends": "a <!nodoc>, test-tool <!nocheck>" },
  } as unknown as Packaging;
  const available = async (names: string[]) =>
    Object.fromEntries(Object.entries(versions).filter(([name]) => names.includes(name)));
  return explainUnmet({ target, aptOutput, packaging, available });
}

const SEVERAL = apt(` builddeps:./x.dsc : Depends: libfoo++-dev (> 2) but 1.5-1 is to be installed
                     Depends: nope but it is not installable or
                              nada (>= 2) but it is not installable
                     Depends: bison but it is not going to be installed
                     Depends: python3:any (>= 4)`);

describe("an unmet build dependency", () => {
  it("names each relation that cannot be met, and the version that the release has", async () => {
    const failure = await explain(SEVERAL, {
      "libfoo++-dev": ["1.5-1"],
      bison: ["3.8"],
      python3: ["3.11.2-1"],
    });
    expect(failure).toMatchObject({
      kind: "unmet-dependency",
      phase: "deps",
      place: { file: "/project/debian/control" },
    });
    expect(failure.message.split("\n")).toEqual([
      "the build dependencies cannot be installed:",
      "the build needs libfoo++-dev (>> 2), but debian/bookworm has libfoo++-dev 1.5-1",
      "the build needs nope | nada (>= 2), but debian/bookworm has none of them",
      "the build needs python3:any (>= 4), but debian/bookworm has python3 3.11.2-1",
    ]);
    expect(failure.lines).toEqual([]);
  });

  it("points at the matrix when its `install` asks for it", async () => {
    expect(await explain(apt(" builddeps:./request.dsc : Depends: wanted-by-matrix (>= 1)"))).toMatchObject({
      message: expect.stringMatching(/^the matrix's `install` needs wanted-by-matrix/),
      hint: expect.not.stringContaining("Build-Depends"),
      place: { file: "/project/matrix.yaml" },
    });
  });

  it("gives the profile that builds without it", async () => {
    const { hint } = await explain(apt(" builddeps:./request.dsc : Depends: test-tool"));
    expect(hint).toContain("`profiles: [nocheck]`");
  });

  it("shows apt's lines for a conflict, under the source's name", async () => {
    const { lines } = await explain(apt(" builddeps:./request.dsc : Conflicts: m4"), { m4: ["1.4"] });
    expect(lines).toContain(" builddeps:probe : Conflicts: m4");
  });

  it("lists the names to look for in backports", () => {
    expect(unmetNames(SEVERAL)).toEqual(["libfoo++-dev", "nope", "nada", "bison", "python3"]);
    expect(unmetNames(apt(" builddeps:./x.dsc : Depends: debhelper-compat (= 14)\n a : Breaks: b"))).toEqual([
      "debhelper",
    ]);
  });

  it("reads apt 3, whose solver repeats the relations", async () => {
    const output = apt(
      " builddeps:./x.dsc : Depends: nope but it is not installable",
      `E: Unable to satisfy dependencies. Reached two conflicting decisions:
   1. builddeps:./x.dsc:amd64=1 is selected for install
   2. builddeps:./x.dsc:amd64 Depends nope
      but none of the choices are installable:
      [no choices]`,
    );
    expect((await explain(output)).message).toBe(
      "the build needs nope, but debian/bookworm has no such package",
    );
  });

  it("names the highest debhelper compat level", async () => {
    const output = apt(" builddeps:./x.dsc : Depends: debhelper-compat (= 14)");
    expect(await explain(output, { "debhelper-compat": ["10", "13", "9", "12", "11"] })).toMatchObject({
      kind: "debhelper-compat",
      message: "the build needs debhelper-compat (= 14), but debian/bookworm has levels 9 to 13",
      hint: expect.stringContaining("debhelper-compat (= 13)"),
    });
  });

  it("gives the fix when a ~ suffix is the cause, and only then", async () => {
    const output = apt(
      " builddeps:./x.dsc : Depends: libours-dev (>= 1.0-1) but it is not going to be installed",
    );
    expect((await explain(output, { "libours-dev": ["1.0-1~debian.12~bookworm"] })).hint).toContain(
      "`libours-dev (>= 1.0-1~)`",
    );
    expect((await explain(output, { "libours-dev": ["0.9-1~debian.12~bookworm"] })).hint).not.toContain("~");
  });

  it("names the package in between when the lack is further down", async () => {
    const output = apt(" vendor-sdk : Depends: libssl1.1 but it is not installable");
    expect((await explain(output)).message).toBe(
      "vendor-sdk needs libssl1.1, but debian/bookworm has no such package",
    );
  });

  it("calls it a conflict when the release has everything", async () => {
    const output = apt(" bison : Depends: m4 but it is not installable");
    expect(await explain(output, { m4: ["1.4.19-3"] })).toMatchObject({
      message: "the build dependencies cannot be installed together in debian/bookworm: bison needs m4",
      hint: expect.stringContaining("Build-Conflicts"),
    });
  });

  it("says plainly that the package cannot be cross-built", async () => {
    const output = apt(" builddeps:./x.dsc:arm64 : Depends: python3-sphinx:arm64 but it is not installable");
    expect(await explain(output, { "python3-sphinx": ["5.3.0-4"] })).toMatchObject({
      message: expect.stringMatching(/^this package cannot be cross-built for arm64: .*python3-sphinx:arm64/),
      hint: expect.stringContaining("--foreign auto"),
    });
  });

  it("explains a name that apt cannot find, and passes on any other error", async () => {
    expect((await explain("E: Unable to locate package nope\n")).message).toContain("needs nope, but");
    expect((await explain("E: Problem parsing dependency: Build-Depends\n")).message).toContain(
      "Problem parsing",
    );
  });
});

import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { compareVersions } from "../../../src/model/debian/version.js";
import { ARCHITECTURES, architecture, debianArch } from "../../../src/model/distros/architectures.js";
import { DISTROS } from "../../../src/model/distros/distros.js";

test.each(Object.values(ARCHITECTURES))("$name is described as dpkg describes it", (arch) => {
  const output = execFileSync("dpkg-architecture", ["-f", `-a${arch.name}`], {
    encoding: "utf8",
    stdio: "pipe",
  });
  expect(Object.fromEntries(output.split("\n").map((line) => line.split("=")))).toMatchObject({
    DEB_HOST_GNU_TYPE: arch.triplet,
    DEB_HOST_MULTIARCH: arch.multiarch,
    DEB_HOST_ARCH_BITS: String(arch.bits),
    DEB_HOST_ARCH_ENDIAN: arch.endian,
  });
});

test("architectures go by the names of uname, Docker and Node", () => {
  expect(["X86_64", "x64", "aarch64", "armv7l", "ppc64le", "vax"].map(debianArch)).toEqual([
    "amd64",
    "amd64",
    "arm64",
    "armhf",
    "ppc64el",
    undefined,
  ]);
  expect(() => architecture("constructor")).toThrow("unknown architecture");
});

test.each(DISTROS)("$name's releases upgrade in order, and have known architectures", ({ releases }) => {
  const versions = releases.map(({ number, codename }) => `1~d.${number}~${codename}`);
  expect(versions.toReversed().sort(compareVersions)).toEqual(versions);
  expect(
    releases.flatMap(({ architectures }) => architectures).filter((name) => !ARCHITECTURES[name]),
  ).toEqual([]);
});

import { readFile } from "node:fs/promises";
import { expect } from "vitest";
import type { BuildResult } from "../../src/model/report.js";
import { artifact, build, debsOf } from "./debfarm.js";
import { amd64Stanza } from "./debian-archive.js";
import type { Project } from "./project.js";

export const TRIXIE_ARM64 = "debian/trixie/arm64";

export function swappedPackages({ acceleration }: BuildResult): string[] {
  return acceleration?.swapped.map((swap) => swap.package) ?? [];
}

const TRIPLETS = { arm64: "aarch64-linux-gnu", armhf: "arm-linux-gnueabihf", armel: "arm-linux-gnueabi" };

/**
 * The compilers must have run natively exactly if the archive's cross compiler was built from the same gcc.
 * apt is asked for that, since debfarm's own reason for leaving them emulated is what is being tested.
 */
export async function expectNativeCompilers(project: Project, result: BuildResult): Promise<void> {
  const buildinfo = await readFile(artifact(project, result, /\.buildinfo$/), "utf8");
  // A rebuild of the same source ends in +bN.
  const compilers = [...buildinfo.matchAll(/^ ((?:cpp|g\+\+)-(\d+)) \(= (\S+?)(?:\+b\d+)?\)/gm)];
  expect(compilers, "cpp and g++ are installed").toHaveLength(2);

  for (const [, name, major, version] of compilers) {
    const cross = await amd64Stanza(result.target, `${name}-${TRIPLETS[result.target.split("/")[2]]}`);
    const crossVersion = new RegExp(`^Built-Using:.* gcc-${major} \\(= (\\S+)\\)`, "m").exec(cross)?.[1];
    expect(crossVersion, cross).toBeDefined();
    if (crossVersion === version) {
      expect(result.acceleration?.swapped).toContainEqual(
        expect.objectContaining({ package: name, programs: [expect.stringMatching(/\/cc1(plus)?$/)] }),
      );
    } else {
      expect(result.acceleration?.emulated).toContainEqual({
        package: name,
        reason: expect.stringContaining(`from gcc-${major} ${crossVersion}`),
      });
    }
  }
}

/** The names of the programs that were swapped, without the target's prefix. */
export function swappedPrograms({ acceleration }: BuildResult): string[] {
  const programs = acceleration?.swapped.flatMap((swap) => swap.programs) ?? [];
  return programs.map((path) => path.replace(/,.*/, "").replace(/.*\/(\w+-linux-gnu\w*-)?/, ""));
}

/** Builds under plain QEMU and then accelerated, and returns the second result, whose files are in debs/. */
export async function expectSameBytesAsQemu(project: Project, programs: string[] = []): Promise<BuildResult> {
  const [emulated] = await build(project, ["--rebuild", "--foreign", "qemu"]);
  const [accelerated] = await build(project, ["--rebuild"]);

  expect(emulated).toMatchObject({ status: "built", strategy: "qemu" });
  expect(emulated.acceleration).toBeUndefined();
  expect(accelerated).toMatchObject({ status: "built", strategy: "accelerated" });
  expect(swappedPackages(accelerated)).toEqual(
    expect.arrayContaining(["coreutils", "dpkg", "make", "perl-base"]),
  );
  expect(swappedPrograms(accelerated)).toEqual(expect.arrayContaining(programs));
  expect(debsOf(accelerated).length).toBeGreaterThan(0);
  expect(debsOf(accelerated)).toEqual(debsOf(emulated));
  return accelerated;
}

import { expect } from "vitest";
import type { BuildResult } from "../../src/model/report.js";
import { build } from "./debfarm.js";
import type { Project } from "./project.js";

export const TRIXIE_ARM64 = "debian/trixie/arm64";

function packages({ artifacts }: BuildResult) {
  return artifacts.filter(({ path }) => path.endsWith(".deb"));
}

export function swappedPackages({ acceleration }: BuildResult): string[] {
  return acceleration?.swapped.map((swap) => swap.package) ?? [];
}

/** Builds under plain QEMU and then accelerated, and returns the second result, whose files are in debs/. */
export async function expectSameBytesAsQemu(project: Project): Promise<BuildResult> {
  const [emulated] = await build(project, ["--rebuild", "--foreign", "qemu"]);
  const [accelerated] = await build(project, ["--rebuild"]);

  expect(emulated).toMatchObject({ status: "built", strategy: "qemu" });
  expect(emulated.acceleration).toBeUndefined();
  expect(accelerated).toMatchObject({ status: "built", strategy: "accelerated" });
  expect(swappedPackages(accelerated)).toEqual(
    expect.arrayContaining(["coreutils", "dpkg", "make", "perl-base"]),
  );
  expect(packages(accelerated).length).toBeGreaterThan(0);
  expect(packages(accelerated)).toEqual(packages(emulated));
  return accelerated;
}

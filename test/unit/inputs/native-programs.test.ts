import { expect, test } from "vitest";
import { slownessNote } from "../../../src/core/build/profile.js";
import { chooseStrategy } from "../../../src/core/build/strategy.js";
import { loadMatrix } from "../../../src/index.js";
import { installedOf } from "../../../src/inputs/apt/package.js";
import { byName } from "../../../src/inputs/images/native/match.js";
import { planSwaps } from "../../../src/inputs/images/native/swaps.js";
import { architecture } from "../../../src/model/distros/architectures.js";
import { makeProject } from "../../support/project.js";

const deb = (name: string, version: string, fields = {}) => ({ name, version, arch: "any", fields });

function swaps(installed, native, [root, engine] = ["arm64", "amd64"]) {
  const recipe = { rootArch: architecture(root), nativeArch: architecture(engine) };
  const { swapped, emulated } = planSwaps(
    recipe,
    { installed: installedOf(installed), native },
    byName(native),
  ).acceleration;
  return { swapped: swapped.map((swap) => swap.package), reasons: emulated.map(({ reason }) => reason) };
}

test("a rebuild of the same source is swapped", () => {
  expect(swaps([deb("sed", "4.9-2+b1", { source: "sed (4.9-2)" })], [deb("sed", "4.9-2")]).swapped).toEqual([
    "sed",
  ]);
});

test("a cross compiler counts by the gcc that it was built from", () => {
  const cross = (version: string) =>
    deb("cpp-12-aarch64-linux-gnu", "12.2.0-14cross1", {
      source: "gcc-12-cross (15)",
      "built-using": `gcc-12 (= ${version})`,
    });
  const own = [deb("cpp-12", "12.2.0-14+deb12u1", { source: "gcc-12" })];

  expect(swaps(own, [cross("12.2.0-14+deb12u1")]).swapped).toEqual(["cpp-12"]);
  expect(swaps(own, [cross("12.2.0-14")])).toEqual({
    swapped: [],
    reasons: [
      "cpp-12 is built from gcc-12 12.2.0-14+deb12u1, the native cpp-12-aarch64-linux-gnu from gcc-12 12.2.0-14",
    ],
  });
});

test("an ARM engine swaps in the compiler for amd64", () => {
  const cross = deb("cpp-14-x86-64-linux-gnu", "1cross1", { "built-using": "gcc-14 (= 1)" });

  expect(swaps([deb("cpp-14", "1", { source: "gcc-14" })], [cross], ["amd64", "arm64"]).swapped).toEqual([
    "cpp-14",
  ]);
});

test("a library of another version keeps its program emulated", () => {
  const xz = deb("xz-utils", "5", { depends: "libc6 (>= 2), liblzma5 (>= 5)" });

  const { swapped, reasons } = swaps([xz, deb("liblzma5", "5+fix")], [xz, deb("liblzma5", "5")]);

  expect(swapped).toEqual([]);
  expect(reasons.join()).toContain("liblzma5 5+fix");
});

test.each([
  ["2.36-9+rpt2", ["sed"]],
  ["2.37-1", []],
])("with the target's glibc at %s and the engine's at 2.36-9, %j is swapped", (version, swapped) => {
  const sed = deb("sed", "1", { depends: "libc6" });
  const libc = (own: string) => deb("libc6", own, { source: "glibc" });

  expect(swaps([sed, libc(version)], [sed, libc("2.36-9")]).swapped).toEqual(swapped);
});

test.each([
  [
    "accelerated",
    "emulated rustc 300, emulated cargo 20, native cc1 9",
    "emulation took 320 s (rustc 300 s, cargo 20 s); `foreign: hybrid` would be faster",
  ],
  [
    "hybrid",
    "emulated cc1 60, own conftest 4",
    "emulation took 64 s (cc1 60 s, conftest 4 s); `build-compiler: true` would be faster",
  ],
  ["qemu", "emulated cc1 60", "emulation took 60 s (cc1 60 s); `foreign: auto` would be faster"],
  [
    "accelerated",
    "tests a 20, tests b 20",
    "emulation took 40 s (its tests 40 s); an `engine` of the target's architecture would be faster",
  ],
  ["accelerated", "native cc1 600, emulated ld 30", undefined],
  ["accelerated", "emulated cc1 5", undefined],
])("the note on a build that was %s and took %s", (strategy, times, note) => {
  const profile = times.split(", ").map((each) => {
    const [kind, program, seconds] = each.split(" ");
    return { kind, program, seconds: Number(seconds) };
  });

  expect(slownessNote(profile, { strategy, canSwap: true, canBuildCompiler: true })).toBe(note);
});

test("the note does not advise `build-compiler` where that would not be used", () => {
  const situation = { strategy: "accelerated", canSwap: true, canBuildCompiler: false } as const;

  expect(slownessNote([{ kind: "emulated", program: "lto1", seconds: 38 }], situation)).toBe(
    "emulation took 38 s (lto1 38 s); an `engine` of the target's architecture would be faster",
  );
});

test.each([
  ["ld", "emulated", "a lock renewed by `debfarm lock`"],
  ["cc1", "emulated", "an `engine`"],
  ["check", "tests", "an `engine`"],
])("under a lock of 0.1.0, the note on a slow %s (%s) advises %s", (program, kind, advice) => {
  const situation = { strategy: "accelerated", canSwap: true, hasOldLock: true };

  expect(slownessNote([{ kind, program, seconds: 38 }], situation)).toContain(`; ${advice}`);
});

test.each(["libfaketime", "libfakeroot"])(
  "with %s on the target's side alone, nothing is swapped",
  (name) => {
    expect(swaps([deb("sed", "1"), deb(name, "1")], [deb("sed", "1")])).toEqual({
      swapped: [],
      reasons: [expect.stringContaining(name)],
    });
  },
);

async function strategyFor(id: string, foreign: string, arch: string, execution: string) {
  const { targets } = await loadMatrix({ cwd: (await makeProject({ matrix: { targets: [id] } })).dir });
  const machine = { facts: async () => ({ arch }), execution: async () => execution };
  return (await chooseStrategy(machine, targets[0], foreign)).strategy;
}

test.each([
  ["debian/trixie/amd64", "qemu", "amd64", "native", "native"],
  ["debian/trixie/armhf", "auto", "arm64", "native", "native"],
  ["debian/trixie/amd64", "auto", "arm64", "emulated", "accelerated"],
  ["debian/trixie/s390x", "auto", "amd64", "emulated", "qemu"],
  ["raspios/bookworm/armhf", "auto", "amd64", "emulated", "accelerated"],
  ["raspios/bookworm/armhf", "auto", "arm64", "emulated", "accelerated"],
  ["debian/trixie/arm64", "hybrid", "amd64", "emulated", "hybrid"],
  ["debian/trixie/s390x", "hybrid", "amd64", "emulated", "qemu"],
  ["debian/trixie/arm64", "cross", "amd64", "impossible", "cross"],
])(
  "%s with foreign: %s, on %s where it is %s, is built as %s",
  async (id, foreign, arch, execution, strategy) => {
    expect(await strategyFor(id, foreign, arch, execution)).toBe(strategy);
  },
);

test("a missing emulator is the machine's fault, and `auto` does not fall back to cross", async () => {
  await expect(strategyFor("debian/trixie/arm64", "auto", "amd64", "impossible")).rejects.toMatchObject({
    blame: "machine",
    failures: [{ kind: "no-emulator", hint: expect.stringContaining("doctor --fix") }],
  });
});

import { readFile } from "node:fs/promises";
import { expect, test } from "vitest";
import { expectSameBytesAsQemu, TRIXIE_ARM64 } from "../support/arm.js";
import { debFile, unpackDeb } from "../support/deb.js";
import { artifact, build, debfarm, readReport } from "../support/debfarm.js";
import { QUICK_RULES } from "../support/packaging.js";
import { exec } from "../support/process.js";
import { makeProject } from "../support/project.js";

const matrix = { targets: [TRIXIE_ARM64] };
const AARCH64 = 183;

test("an accelerated build sees the same ARM machine as one under QEMU", async () => {
  const script = `cat >"$OUT/machine" <<END
$(uname -m) $(dpkg --print-architecture) $(dpkg-architecture -qDEB_BUILD_ARCH) $(gcc -dumpmachine)
$(perl -MConfig -e 'print $Config{archname}')
$(bash -c 'echo $HOSTTYPE $MACHTYPE')
$(printf '$(info $(MAKE_HOST))\\nx:\\n' | make -s -f -)
$(dpkg-query -W -f '\${binary:Package} ' sed libc6)
$(ls -d /lib64 /usr/lib64 /usr/lib/x86_64-linux-gnu 2>/dev/null)
END
(gcc --version; cc -v; g++ -print-search-dirs; gcc -print-sysroot; ld --verbose; arch) >"$OUT/answers" 2>&1
# A cross driver and a cross linker would not look in these variables, nor take \`native\`.
mkdir below above
echo 'int below(void) { return 0; }' | gcc -xc -shared -fPIC -o below/libbelow.so -
echo 'int below(void); int above(void) { return below(); }' >above.c
LIBRARY_PATH=below gcc -shared -fPIC -o above/libabove.so above.c -lbelow
echo 'int above(void); int main(void) { return above(); }' >main.c
gcc -march=native -c main.c
LD_LIBRARY_PATH=below gcc -o "$OUT/program" main.o -Labove -labove
# Nor would a cross driver name the maths library in the debug symbols.
gcc -g -shared -o "$OUT/maths.so" above.c -lm
g++ -g -shared -o "$OUT/c++.so" above.c
# make finds such a prerequisite in a folder that is built into it.
printf 'linked: -lm\\n\\tgcc -g -shared -o $(OUT)/made.so above.c $^\\n' | make -f - OUT="$OUT"
gcc -flto -frandom-seed=1 -c above.c && ar rcD "$OUT/above.a" above.o && nm -s "$OUT/above.a" >"$OUT/index"`;
  const project = await makeProject({ matrix, script });

  const result = await expectSameBytesAsQemu(project, [
    "uname",
    "gcc-14",
    "g++-14",
    "collect2",
    "ld.bfd",
    "ar",
  ]);

  expect((await debFile(artifact(project, result), "usr/share/tiny/machine")).split("\n")).toEqual([
    "aarch64 arm64 arm64 aarch64-linux-gnu",
    "aarch64-linux-gnu-thread-multi",
    "aarch64 aarch64-unknown-linux-gnu",
    "aarch64-unknown-linux-gnu",
    "libc6:arm64 sed ",
    "",
    "",
  ]);
  const buildinfo = await readFile(artifact(project, result, /\.buildinfo$/), "utf8");
  expect(buildinfo).toContain("Build-Architecture: arm64\n");
  expect(buildinfo).toContain(" gcc-aarch64-linux-gnu (= ");
  expect(buildinfo).not.toMatch(/amd64|x86.64|cross|ccache/);
  expect(result.acceleration?.swapped).toContainEqual(
    expect.objectContaining({ programs: [expect.stringMatching(/\/sed$/)] }),
  );
  expect(result.acceleration?.emulated).toContainEqual({
    package: "perl",
    reason: expect.stringContaining("configuration"),
  });
  expect(await debFile(artifact(project, result), "usr/share/tiny/index")).toContain("above in above.o");
});

test.each([
  ["copied", 'cp /usr/bin/sed "$OUT/sed"', "cat"],
  ["compressed", 'gzip -n </usr/bin/sed >"$OUT/sed.gz"', "zcat"],
])(
  "a swapped program that is %s into a package makes it build again under QEMU",
  async (_, script, reader) => {
    const project = await makeProject({ matrix, script });

    const [result] = await build(project);

    expect(result).toMatchObject({ status: "built", strategy: "qemu" });
    expect(result.notes?.join()).toContain("machine code");
    const folder = await unpackDeb(artifact(project, result));
    const machine = await exec("sh", ["-c", `${reader} usr/share/tiny/sed* | od -An -j18 -N1 -tu1`], {
      cwd: folder,
    });
    expect(Number(machine)).toBe(AARCH64);
  },
);

test("a crash of an emulated program is retried and reported", async () => {
  // The compiler cache is the one place that lasts from one attempt to the next.
  const script = `if mkdir /.debfarm/ccache/crashed; then perl -e 'kill SEGV => $$'; fi; cp message.txt "$OUT"`;
  const project = await makeProject({ matrix, script });

  const [result] = await build(project);

  expect(result).toMatchObject({ status: "built", attempts: 2 });
  expect(result.notes?.join()).toMatch(/attempt 1 was repeated/);
});

test("a failing accelerated build is not retried, and its hint names plain QEMU", async () => {
  const project = await makeProject({ matrix, script: "exit 1" });

  const { code } = await debfarm(["build"], { cwd: project.dir });

  const [result] = (await readReport(project)).builds;
  expect(code).toBe(1);
  expect(result).toMatchObject({ status: "failed", attempts: 1, strategy: "accelerated" });
  expect(result.error?.hint).toContain("--foreign qemu");
});

test("the report of an emulated build tells which programs took its time", async () => {
  const script = `perl -e '1 while (times)[0] < 3'; timeout 2 mawk 'BEGIN { for (;;); }' || true
    debian/rules override_dh_auto_test`;
  const rules = `${QUICK_RULES}override_dh_auto_test:\n\tperl -e '1 while (times)[0] < 1'\n`;

  const [{ profile }] = await build(await makeProject({ matrix, script, rules }));

  expect(profile[0]).toMatchObject({ program: "perl", kind: "emulated" });
  expect(profile).toContainEqual(expect.objectContaining({ program: "perl", kind: "tests" }));
  expect(profile).toContainEqual(expect.objectContaining({ program: "mawk", kind: "native" }));
});

test("a plain script runs in the native Python, which answers as the target's", async () => {
  const files = {
    "ask.py": `import os, sys
print(os.uname().machine, sys.implementation._multiarch, ".native" in os.readlink("/proc/self/exe"))
`,
  };
  const script = 'python3 ask.py >"$OUT/answer" 2>&1';
  const project = await makeProject({ matrix, script, files, buildDepends: ["python3-minimal"] });

  const [result] = await build(project);

  expect(await debFile(artifact(project, result), "usr/share/tiny/answer")).toBe(
    "aarch64 aarch64-linux-gnu True\n",
  );
});

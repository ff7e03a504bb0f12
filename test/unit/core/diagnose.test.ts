import { describe, expect, it } from "vitest";
import { firstError } from "../../../src/core/diagnose/first-error.js";
import { isEmulatorCrash } from "../../../src/core/diagnose/log-patterns.js";
import { isNetworkFault } from "../../../src/model/network-fault.js";
import { explain, GIVES_UP, recorded, sourceWith, target } from "../../support/diagnosis.js";

const TESTS_FAIL = "dh_auto_test: error: make -j2 check returned exit code 2";
const SEGFAULT = "qemu: uncaught target signal 11 (Segmentation fault) - core dumped";

describe("failures of real build systems", () => {
  it.each([
    ["addon", "missing-debhelper-addon", "add-on python3", "Add dh-python to Build-Depends"],
    ["cmake-package", "missing-cmake-package", "package OpenSSL", "Add libssl-dev to"],
    ["cmake-pkg-config", "missing-pkg-config", "module libudev", "Add libudev-dev to"],
    ["cmake-source", "untracked-file", "needs extra.c", "git add extra.c"],
    ["cmake-test", "tests-failed", "failed: adds-up", "nocheck"],
    ["configure-pkg-config", "missing-pkg-config", "module libsystemd", "Add libsystemd-dev to"],
    ["curl", "network-access", "files.invalid", "`network: record`"],
    ["git-clone", "network-access", "files.invalid", "`network: record`"],
    ["meson-dependency", "missing-pkg-config", "module glib-2.0", "Add libglib2.0-dev to"],
    ["meson-program", "missing-command", "command scdoc", "Add scdoc to"],
    ["meson-test", "tests-failed", "failed: adds up", "debfarm shell debian/trixie/arm64"],
    ["pip", "network-access", "six", "`network: record`"],
    ["pkg-config", "missing-pkg-config", "module libxml-2.0", "Add libxml2-dev to"],
    ["python-module", "missing-python-module", "module yaml", "Add python3-yaml to"],
  ])("%s is %s", async (name, kind, message, hint) => {
    expect(await explain(recorded(name), {}, ["extra.c"])).toMatchObject({
      kind,
      phase: "build",
      message: expect.stringContaining(message),
      hint: expect.stringContaining(hint),
    });
  });

  it.each([
    ["cmake-error", "CMake Error at CMakeLists.txt:6 (message): choose a back end"],
    ["configure-error", "configure: error: this system has no frobnicator"],
    ["harmless", "main.c:1:23: error: ‘nope’ undeclared (first use in this function)"],
    ["meson-compile", "../main.c:1:23: error: ‘nope’ undeclared (first use in this function)"],
    ["python-error", "ValueError: invalid literal for int() with base 10: ''"],
    ["undefined", "main.c:(.text+0x5): undefined reference to `f'"],
  ])("%s shows its first real error", async (name, message) => {
    const failure = await explain(recorded(name), {}, ["VERSION"]);
    expect(failure).toMatchObject({ kind: "build-failed", message });
    expect(failure.lines?.some((line) => line !== "" && message.startsWith(line))).toBe(true);
  });

  it.each([
    [
      "npm",
      ["npm error code E404"],
      "npm error 404 Not Found - GET https://npm.example/a",
      ["npm error 404"],
    ],
    [
      "Maven",
      ["[ERROR] COMPILATION ERROR : "],
      "[ERROR] /a/Main.java:[1,9] ';' expected",
      ["[ERROR] [Help 1]"],
    ],
    ["Go", ["# example.org/app"], "./main.go:4:2: undefined: nope", ["exit status 1"]],
  ])("the error of %s is found under its heading", (_, before, error, after) => {
    const lines = [...before, error, ...after, "make: *** [debian/rules:4: build] Error 1"];
    expect(lines[firstError(lines)]).toBe(error);
  });
});

describe("lines that look like a cause and are not", () => {
  it.each([
    ["a command that the build could do without", ["/bin/sh: 1: git: not found"]],
    ["a probe", ["conftest.c:9:10: fatal error: ac_nonexistent.h: No such file or directory"]],
    ["an earlier step", ["a.c:1:10: fatal error: zlib.h: No such file or directory", "   dh_auto_build"]],
    [
      "a dump",
      [
        "==> config.log <==",
        "cc1: out of memory allocating 9 bytes",
        "dh_auto_configure: error: x returned exit code 1",
      ],
    ],
    ["a skipped test", ["SKIP: ModuleNotFoundError: No module named 'yaml'"]],
    ["a warning", ["warning: Could not resolve host: example.invalid"]],
    ["an error that the build outlived", ["write: No space left on device", ...Array(60).fill("cc -c a.c")]],
    ["the build's own server", ["curl: (7) Failed to connect to localhost port 80: Connection refused"]],
  ])("%s", async (_, lines) => {
    expect(await explain([...lines, "the widget is crooked", ...GIVES_UP])).toMatchObject({
      kind: "build-failed",
    });
  });

  it("falls back to the last thing said before make gave up", async () => {
    const lines = ["./check-widget", "the widget is crooked", "make[2]: Leaving directory '/x'", ...GIVES_UP];
    expect((await explain(lines)).message).toBe("the widget is crooked");
  });

  it("passes over an error that make was told to ignore", async () => {
    const ignored = [
      "make[2]: *** No rule to make target 'distclean'.  Stop.",
      "make[1]: [Makefile:3: all] Error 2 (ignored)",
    ];
    expect((await explain([...ignored, "the widget is crooked", ...GIVES_UP])).message).toBe(
      "the widget is crooked",
    );
  });

  it.each(["undefined", "meson-test"])("the commands in the hint for %s name the package", async (name) => {
    const selection = "-p app debian/trixie/arm64";
    const { hint = "" } = await explain(recorded(name), { selection });
    expect(hint).toContain(`\`debfarm shell ${selection}\``);
    expect(hint).not.toMatch(/debfarm \w+ debian/);
  });

  it("says so when there is no output", async () => {
    expect((await explain([])).message).toBe("the build phase failed and printed nothing");
  });
});

describe("a file that git does not track", () => {
  const HEADER = "src/a.c:1:10: fatal error: zlib.h: No such file or directory";

  it.each([
    [HEADER, "src/zlib.h", "src/zlib.h"],
    ["make[1]: *** No rule to make target 'b.c', needed by 'b.o'.  Stop.", "b.c", "b.c"],
    ["cp: cannot stat '../my assets': No such file or directory", "my assets/a.png", "'my assets'"],
    ["cat: /build/reproducible-path/tiny-1.0/VERSION: No such file or directory", "VERSION", "VERSION"],
    ["/bin/sh: 1: ./tools/gen.sh: not found", "tools/gen.sh", "tools/gen.sh"],
    ["FileNotFoundError: [Errno 2] No such file or directory: 'README.md'", "README.md", "README.md"],
    ["ModuleNotFoundError: No module named 'app.extra'", "src/app/extra.py", "src/app/extra.py"],
  ])("is found from %s", async (line, file, argument) => {
    expect(await explain([line, ...GIVES_UP], {}, ["other", file])).toMatchObject({
      kind: "untracked-file",
      hint: expect.stringContaining(`\`git add ${argument}\``),
    });
  });

  it("is not a namesake in another project's files, nor a folder named like a command", async () => {
    const unstaged = ["node_modules/a/zlib.h", ".venv/zlib.h", "myzlib.h", "cmake/local.cmake"];
    expect((await explain([HEADER, ...GIVES_UP], {}, unstaged)).kind).toBe("missing-header");
    const lines = ["make[1]: cmake: No such file or directory", "make[1]: *** [Makefile:2: all] Error 127"];
    expect((await explain(lines, {}, unstaged)).kind).toBe("missing-command");
  });

  it("still leaves a diagnosis when the work tree cannot be listed", async () => {
    const unstaged = () => Promise.reject(new Error("gone"));
    expect((await explain([HEADER, ...GIVES_UP], { source: sourceWith({ unstaged }) })).kind).toBe(
      "missing-header",
    );
  });
});

describe("a dependency that the tables do not know", () => {
  it.each([
    ["a.c:1:10: fatal error: odd/odd.h: No such file or directory", "`apt-file search odd/odd.h`"],
    ["ModuleNotFoundError: No module named 'Odd_one.sub'", "python3-odd-one"],
    ["Can't locate Odd/One.pm in @INC (you may need to install the Odd::One module)", "libodd-one-perl"],
  ])("gets a way to find its package: %s", async (line, hint) => {
    expect((await explain([line, ...GIVES_UP])).hint).toContain(hint);
  });
});

describe("strategies", () => {
  it.each([
    ["hybrid", ["--foreign auto"]],
    ["accelerated", ["--foreign qemu"]],
    ["qemu", ["`engine`"]],
    ["native", null],
  ])("points an unknown or test failure under %s at the next plainer way", async (strategy, ways) => {
    for (const lines of [GIVES_UP, ["FAIL: sums", TESTS_FAIL]])
      expect((await explain(lines, { strategy })).hint.match(/--foreign \w+|`engine`/g)).toEqual(ways);
  });

  it.each([
    [recorded("cross")],
    [["configure: error: cannot run test program while cross compiling"]],
    [["/usr/bin/ld: a.o: error adding symbols: file in wrong format", ...GIVES_UP]],
  ])("says plainly that a package cannot be cross-built (%#)", async (lines) => {
    expect(await explain(lines, { strategy: "cross" })).toMatchObject({
      kind: "not-cross-buildable",
      message: expect.stringContaining("cannot be cross-built for arm64"),
    });
    expect((await explain(lines)).kind).toBe("build-failed");
  });

  it("blames the emulator for a crashed compiler, but not for a crashed test", async () => {
    const compiler = [
      SEGFAULT,
      "cc: internal compiler error: Segmentation fault signal terminated program cc1",
    ];
    expect((await explain([...compiler, ...GIVES_UP], { strategy: "qemu" })).kind).toBe("emulator-crash");
    expect((await explain([SEGFAULT, "FAIL: sums", TESTS_FAIL], { strategy: "qemu" })).kind).toBe(
      "tests-failed",
    );
    expect(isEmulatorCrash([...compiler, TESTS_FAIL])).toBe(true);
    expect(isEmulatorCrash([SEGFAULT, "dpkg: error processing package libc-bin (--configure):"])).toBe(true);
    expect(isEmulatorCrash([SEGFAULT, "FAIL: sums", TESTS_FAIL])).toBe(false);
    expect(isEmulatorCrash([SEGFAULT, "   dh_auto_build", ...GIVES_UP])).toBe(false);
  });
});

describe("limits", () => {
  it.each([
    [{ ended: "timeout" }, "timeout", "within 2h"],
    [{ ended: "silence" }, "silence", "nothing for 90s"],
    [{ ended: "log-limit" }, "log-limit", "more than 1 MiB"],
    [{ outOfMemory: true }, "out-of-memory", "out of memory"],
  ] as const)("%o wins over what the build printed", async (facts, kind, message) => {
    const lines = ["a.c:1:10: fatal error: zlib.h: No such file or directory", "last"];
    expect(await explain(lines, facts)).toMatchObject({
      kind,
      lines,
      message: expect.stringContaining(message),
    });
  });
});

describe("the network", () => {
  it.each([
    ["  Temporary failure resolving 'mirror.invalid'", true],
    ["E: Failed to fetch http://mirror.invalid/a.deb  503  Service Unavailable", true],
    ["E: Failed to fetch http://mirror.invalid/a.deb  Hash Sum mismatch", true],
    ["E: Failed to fetch http://mirror.invalid/a.deb  404  Not Found", false],
    ["E: The repository 'http://mirror.invalid trixie InRelease' is not signed.", false],
    ["Get:503 http://mirror.invalid trixie/main amd64 a [502 kB]", false],
  ])("is worth another try after %s: %s", (line, expected) => {
    expect(isNetworkFault([line])).toBe(expected);
  });

  it("is not called forbidden where a build may use it", async () => {
    const online = { ...target, settings: { ...target.settings, network: true } };
    expect((await explain(recorded("curl"), { target: online })).kind).toBe("network");
  });
});

it("a tar that needs a newer QEMU is not taken for a fault of the package", async () => {
  const lines = ["tar: usr/bin: Cannot mkdir: Function not implemented", ...GIVES_UP];
  expect(await explain(lines, { strategy: "qemu" })).toMatchObject({
    kind: "old-emulator",
    hint: expect.stringContaining("version 10"),
  });
  expect((await explain(lines)).kind).not.toBe("old-emulator");
});

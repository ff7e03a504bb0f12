// The swaps of whole toolchains. arm-bytes.test.ts has those of gcc and the build systems.

import { readFile } from "node:fs/promises";
import { describe, expect, test } from "vitest";
import { expectSameBytesAsQemu, swappedPrograms, TRIXIE_ARM64 } from "../support/arm.js";
import { tempFolder } from "../support/cleanup.js";
import { debFile, unpackDeb } from "../support/deb.js";
import { artifact, build, debfarm, debsOf, readLog, readReport } from "../support/debfarm.js";
import { unpackedFromTrixie } from "../support/debian-archive.js";
import { lock, lockedSum } from "../support/lock.js";
import { QUICK_RULES } from "../support/packaging.js";
import { exec } from "../support/process.js";
import { makeProject } from "../support/project.js";
import { RUST_FILES, RUST_SCRIPT } from "../support/rust-project.js";
import { serveSites } from "../support/sites.js";
import { goSite, nodeSite, RUST_TRIPLES, rustSite } from "../support/toolchain-sites.js";
import { expectReproduced } from "../support/verify.js";

const matrix = { targets: [TRIXIE_ARM64] };
const on = (arch: string, defaults = {}) => ({
  targets: [`debian/trixie/${arch}`],
  defaults: { ccache: false, ...defaults },
});

/** Given to all the tests of Python's tools, so that they share one image. */
const DOCUMENTERS = ["python3-sphinx", "python3-lxml", "gtk-doc-tools", "libgio-2.0-dev-bin"];

/** Debian's own build of a toolchain for both architectures, laid out by `script` as its makers' archive is. */
async function archivesOf(packages: string[], script: (arch: string) => string) {
  const archives: Record<string, Buffer> = {};
  for (const arch of ["amd64", "arm64"]) {
    const [cwd, root] = [tempFolder(), await unpackedFromTrixie(arch, packages)];
    await exec("sh", ["-ec", `usr=$0/usr; ${script(arch)}; tar -c * | gzip -1 >.tgz`, root], { cwd });
    archives[arch] = await readFile(`${cwd}/.tgz`);
  }
  return archives;
}

describe.each(["arm64", "armhf"])("on %s, accelerated and plain QEMU give the same bytes", (arch) => {
  test("for Go", async () => {
    const project = await makeProject({ fixture: "arm/go", matrix: on(arch) });

    const result = await expectSameBytesAsQemu(project, ["go", "compile", "link", "asm", "cgo"]);

    // `go install -v` names what it compiles, and the native go has left it none of the standard library.
    expect(await readLog(project, result)).toMatch(/go install .* -v /);
    expect(await readLog(project, result)).not.toMatch(/^runtime(\/cgo)?$/m);

    const identity = await debFile(artifact(project, result, /arm-go_.*deb$/), "usr/bin/identity");
    expect(identity).toMatch(arch === "arm64" ? /linux\/arm64\narm64\n/ : /linux\/arm\narm\n/);
  });

  test("for a Python extension with pybuild", async () => {
    const project = await makeProject({ fixture: "arm/pybuild", matrix: on(arch) });

    const { profile } = await expectSameBytesAsQemu(project, ["python3.13"]);

    expect(profile).not.toContainEqual(expect.objectContaining({ program: "pybuild", kind: "emulated" }));
  });

  test("for clang and lld, with CMake and with the tools that make documents", async () => {
    const script = `(clang --version; clang++ -dumpmachine; clang -print-search-dirs) >"$OUT/answers"
      clang -O2 -g -o "$OUT/c" main.c && "$OUT/c"
      clang++ -O2 -g -xc++ -flto -fuse-ld=lld -o "$OUT/lld" main.c
      clang -O2 -flto -c main.c && ar rcD "$OUT/main.a" main.o
      # On armhf, GNU ld with LLVM's plugin crashes under plain QEMU 7.2.
      if [ "$(uname -m)" = aarch64 ]; then clang -flto -o "$OUT/bfd" "$OUT/main.a"; fi
      cmake -P machine.cmake 2>"$OUT/cmake"
      printf 'tiny(1)\\n\\n# NAME\\n\\ntiny\\n' | scdoc | groff -man -Tutf8 >"$OUT/page"
      printf 'one\\ntwo\\n' | gperf >"$OUT/hash.c"
      echo '<a>b</a>' | xsltproc copy.xsl - >"$OUT/text"
      echo '# Title' | pandoc -t man >"$OUT/pandoc"
      printf 'INPUT=main.c\\nEXTRACT_ALL=YES\\nGENERATE_LATEX=NO\\nHAVE_DOT=NO\\nHTML_OUTPUT=%s/html\\n' "$OUT" | doxygen -`;
    const files = {
      "main.c": "int main(void) { volatile long double half = 0.5; return half > 1; }\n",
      "machine.cmake": `cmake_host_system_information(RESULT found QUERY OS_PLATFORM)\nmessage(\${found})\n`,
      "copy.xsl": '<stylesheet version="1.0" xmlns="http://www.w3.org/1999/XSL/Transform"/>',
    };
    const tools = ["clang", "lld", "cmake", "scdoc", "gperf", "xsltproc", "pandoc", "doxygen"];
    const project = await makeProject({ script, files, buildDepends: tools, matrix: on(arch) });

    const result = await expectSameBytesAsQemu(project, [...tools, "troff"]);

    expect(await debFile(artifact(project, result), "usr/share/tiny/cmake")).toMatch(/^(aarch64|armv7l)\n/);
  });
});

test("`python3 -m sphinx` runs natively until it imports an ARM module, and gives the bytes of plain QEMU", async () => {
  const script = `for folder in plain compiled; do
      python3 -m sphinx -q -b text -d "$folder.cache" "$folder" "$OUT/$folder" | cat
    done`;
  const conf = (name: string) => `import os, platform
print("${name} is native:", ".native" in os.readlink("/proc/self/exe"), flush=True)
rst_epilog = f".. |machine| replace:: {platform.machine()}"
`;
  const files = {
    "plain/conf.py": conf("plain"),
    "compiled/conf.py": `${conf("at first, compiled")}import lxml.etree\n${conf("compiled")}`,
    "plain/index.rst": "Made on |machine|\n",
    "compiled/index.rst": "Made on |machine|\n",
  };
  const project = await makeProject({ script, files, buildDepends: DOCUMENTERS, matrix: on("arm64") });

  const result = await expectSameBytesAsQemu(project);

  expect(await readLog(project, result)).toMatch(
    /^plain is native: True\n.*first, compiled is native: True\n.*False\ncompiled is native: False$/m,
  );
  expect(await debFile(artifact(project, result), "usr/share/tiny/plain/index.txt")).toBe(
    "Made on aarch64\n",
  );
});

describe("a tool that needs an ARM module when it is too late to start again", () => {
  const files = {
    // docutils imports PIL at the first image.
    "page.rst": "tiny\n====\n\nThe whole text.\n\n.. image:: tiny.png\n",
    "doc/conf.py": 'with open("../made", "a") as file: file.write("once\\n")\nimport lxml.etree\n',
    "doc/index.rst": "Text\n",
  };
  const read = (project, result) => debFile(artifact(project, result), "usr/share/tiny/made");

  test.each([
    ["has read its input", "rst2man <page.rst >made", /The whole text/, ["python3-docutils", "python3-pil"]],
    ["has added to a file", "sphinx-build -q -b text doc text", /^once\n$/, DOCUMENTERS],
  ])("because it %s, has the build repeated under plain QEMU", async (_, command, expected, buildDepends) => {
    const script = `${command}; cp made "$OUT"`;
    const project = await makeProject({ script, files, buildDepends, matrix: on("arm64") });

    const [result] = await build(project);

    expect(await read(project, result)).toMatch(expected);
    expect(result).toMatchObject({ status: "built", strategy: "qemu" });
    expect(result.notes?.join()).toContain("too late to start again");
  });

  test("has `prepare` repeated under plain QEMU", async () => {
    const prepare = { run: "sphinx-build -q -b text doc text || true", install: DOCUMENTERS, each: "target" };
    const script = 'cat made text/index.txt >"$OUT/made"';
    const project = await makeProject({ script, files, matrix: { ...on("arm64"), source: { prepare } } });

    const [result] = await build(project);

    expect(await read(project, result)).toBe("once\nText\n");
  });
});

test("a Python script runs natively only if it cannot tell, and outside the tests", async () => {
  const scripts: Record<string, [text: string, isNative: boolean]> = {
    plain: ["import hashlib, re, struct\nprint(2**32, struct.calcsize('P'), input())", true],
    sibling: ["import helper", true],
    maths: ["import math", false],
    power: ["print(len(sys.argv) ** 0.3)", false],
    complex: ["print(1j * 2j)", false],
    hidden: ["__import__('math')", false],
    through_sibling: ["import maths_helper", false],
    // Starting again at this import would print the first line twice.
    late_module: ["print('first', flush=True)\nimport lxml.etree", false],
  };
  const source = (name: string, text: string) => `import os, sys
${text}
print(sys.executable, sys.argv, os.uname().machine, [name for name in os.environ if "HANDED" in name])
print("${name} is native:", ".native" in os.readlink("/proc/self/exe"), file=sys.stderr)
`;
  const files = {
    ...Object.fromEntries(
      Object.entries(scripts).map(([name, [text]]) => [`${name}.py`, source(name, text)]),
    ),
    "test.py": source("test", ""),
    "helper.py": "import os.path\n",
    "maths_helper.py": "from math import sin\n",
  };
  const script = `for name in ${Object.keys(scripts).join(" ")}; do echo line | python3 $name.py >"$OUT/$name"; done
    echo 'print("piped")' | python3 /dev/stdin >"$OUT/piped"
    debian/rules override_dh_auto_test`;
  const rules = `${QUICK_RULES}override_dh_auto_test:\n\tpython3 test.py\n`;
  const project = await makeProject({ script, rules, files, buildDepends: DOCUMENTERS, matrix: on("arm64") });

  const result = await expectSameBytesAsQemu(project);

  const said = [...(await readLog(project, result)).matchAll(/^(\w+) is native: (\w+)$/gm)];
  expect(said.map(([, name, answer]) => [name, answer === "True"])).toEqual([
    ...Object.entries(scripts).map(([name, [, isNative]]) => [name, isNative]),
    ["test", false],
  ]);
});

test("gtk-doc, GLib's generators and dh_sphinxdoc give the bytes of plain QEMU", async () => {
  const tools = "gtkdoc-scan gtkdoc-mkdb glib-mkenums gdbus-codegen";
  const script = `sphinx-build -q -C -d cache . debian/tiny/usr/share/doc/tiny
    DH_COMPAT=13 dh_sphinxdoc
    mv debian/tiny/usr/share/doc/tiny "$OUT/html"
    find "$OUT/html" -type l | grep doctools.js
    head -n 1 /usr/bin/dh_sphinxdoc
    top=$PWD; cd "$OUT"
    gtkdoc-scan --module=tiny --source-dir="$top/src"
    gtkdoc-mkdb --module=tiny --source-dir="$top/src" --output-format=xml
    glib-mkenums --vprod '@VALUENAME@ @valuenum@' "$top/src/tiny.h" >enums
    gdbus-codegen --generate-c-code bus "$top/bus.xml"
    for tool in ${tools}; do head -n 1 "/usr/bin/$tool"; done`;
  const files = {
    "src/tiny.h":
      "/**\n * TinySize:\n *\n * A size.\n */\ntypedef enum {\n  TINY_SMALL = 1 << 3\n} TinySize;\n",
    "index.rst": "Tiny\n====\n",
    "bus.xml": '<node><interface name="org.example.Tiny"><method name="Ping"/></interface></node>',
  };
  const project = await makeProject({ script, files, buildDepends: DOCUMENTERS, matrix: on("arm64") });

  const result = await expectSameBytesAsQemu(project);

  expect((await readLog(project, result)).match(/^#!\/\.native\/bin\/python3/gm)).toHaveLength(4);
  expect(await readLog(project, result)).toMatch(/^#!\/\.native\/perl$/m);
  expect(await debFile(artifact(project, result), "usr/share/tiny/enums")).toContain("TINY_SMALL 8");
});

test("Go from `toolchains` gives the bytes of plain QEMU, also under a lock", async () => {
  const layout = () => "cp -rL $usr/lib/go-1.24 go || true; rm -rf go/test go/api go/src/cmd";
  const sites = await serveSites(
    goSite({ "1.24.4": await archivesOf(["golang-1.24-go", "golang-1.24-src"], layout) }),
  );
  const project = await makeProject({
    script: 'GOCACHE=$PWD/.cache GOPATH=$OUT go install; go version >"$OUT/version"',
    files: { "go.mod": "module tiny\n\ngo 1.24\n", "main.go": "package main\n\nfunc main() { println() }\n" },
    matrix: on("arm64", { mirrors: sites.settings.mirrors, toolchains: { go: "1.24" } }),
  });

  const result = await expectSameBytesAsQemu(project, ["go", "compile", "link"]);

  await lock(project);
  expect(await lockedSum(project)).toBe(debsOf(result)[0].sha256);
  expect(swappedPrograms((await readReport(project)).builds[0])).toContain("compile");
});

test("coreutils as one program with many names, as on Ubuntu 25.10, gives the bytes of plain QEMU", async () => {
  const script = `PATH=/usr/lib/cargo/bin/coreutils:$PATH
    (uname -m; arch; sort message.txt; stdbuf -oL true 2>&1 || true; sort --version) >"$OUT/answers"`;
  const project = await makeProject({ script, buildDepends: "rust-coreutils", matrix: on("arm64") });

  const { acceleration } = await expectSameBytesAsQemu(project);

  expect(acceleration.swapped.map((swap) => swap.package)).toContain("rust-coreutils");
});

describe("`foreign: hybrid`", () => {
  const makeAddon =
    "echo 'void *napi_register_module_v1(void *env, void *exports) { return exports; }' | gcc -xc -shared -o addon.node -";
  const script = `${RUST_SCRIPT}
    cargo test --offline -- --nocapture
    (rustc -vV; cargo -vV; rustc --print cfg; node -p 'process.arch + " " + os.machine()') >"$OUT/answers"
    ${makeAddon}
    node -e 'console.error("for the log"); require("./addon.node"); console.log("loaded")' >"$OUT/addon"`;
  const hybridProject = (arch: string, defaults = {}, text = script) =>
    makeProject({
      script: text,
      files: RUST_FILES,
      matrix: on(arch, { foreign: "hybrid", install: ["cargo", "nodejs"], ...defaults }),
    });

  async function expectTargetsCode(project, result, [machine, triple, node, elf]) {
    expect(result).toMatchObject({ status: "built", strategy: "hybrid" });
    const read = (name: string) => debFile(artifact(project, result), `usr/share/tiny/${name}`);
    expect(await read("output")).toBe(`${machine} "${triple}" first\n`);
    expect(await readLog(project, result)).toContain(`tested on ${machine}`);
    expect(await read("answers")).toContain(`host: ${triple}`);
    expect(await read("answers")).toContain(node);
    expect(await read("answers")).not.toMatch(/x86.64|x64/);
    expect(await read("addon")).toBe("loaded\n");
    const program = await readFile(`${await unpackDeb(artifact(project, result))}/usr/share/tiny/program`);
    expect(program.readUInt16LE(18)).toBe(elf);
  }
  const ARM64 = ["aarch64", "aarch64-unknown-linux-gnu", "arm64 aarch64", 183];
  const ARMHF = ["arm", "armv7-unknown-linux-gnueabihf", "arm armv7l", 40];

  test.each([
    ["arm64", ARM64],
    ["armhf", ARMHF],
  ])(
    "runs Rust and Node natively for %s, and what it builds and tests is the target's",
    async (arch, facts) => {
      const project = await hybridProject(arch, { ccache: true });

      const [result] = await build(project);

      await expectTargetsCode(project, result, facts);
      expect(swappedPrograms(result)).toEqual(expect.arrayContaining(["rustc", "cargo", "node"]));
      await expectReproduced(project);
      // The macro is compiled anew, and its library comes from the compiler cache.
      await project.write({
        "vendor/reading/src/lib.rs": `${RUST_FILES["vendor/reading/src/lib.rs"]}\n// Edited.\n`,
      });
      await expectTargetsCode(project, (await build(project))[0], facts);
    },
  );

  test.each([
    ["printed", `node -e 'console.log("once"); require("./addon.node")'`],
    ["run", `node -e 'child_process.execSync("echo once", { stdio: "inherit" }); require("./addon.node")'`],
    [
      "rewritten",
      `echo on >word; node -e 'fs.writeFileSync("word", fs.readFileSync("word", "utf8").trim() + "ce"); require("./addon.node")'; xargs <word`,
    ],
    [
      "read",
      `echo once | node -p 'const text = fs.readFileSync("/dev/stdin", "utf8"); require("./addon.node"); text.trim()'`,
    ],
  ])("is plain QEMU for a script that has %s something before it loads an addon", async (_, command) => {
    const project = await hybridProject("arm64", {}, `${makeAddon}\n${command} | cat >"$OUT/text"`);

    const [result] = await build(project);

    expect(await debFile(artifact(project, result), "usr/share/tiny/text")).toBe("once\n");
    expect(result).toMatchObject({ status: "built", strategy: "qemu" });
  });

  test("is recorded by the lock, and refused by one that was made without it", async () => {
    const project = await hybridProject("arm64");
    await lock(project, ["--foreign", "auto"]);
    const refused = await debfarm(["build", "--locked"], { cwd: project.dir });
    expect(refused.stdout + refused.stderr).toContain("not locked with `foreign: hybrid`");

    await lock(project);

    expect(JSON.parse(await project.read("matrix.lock"))).toMatchObject({ format: 3 });
    expect(swappedPrograms((await build(project, ["--locked"]))[0])).toContain("rustc");
  });

  test("swaps Rust and Node from `toolchains`", async () => {
    // These builds take their shared libraries from the packages in `install`.
    const part = (name: string, packages: string[], files: string) =>
      archivesOf(packages, (arch) => {
        const folder = `${name}-1.85.1/${name === "rust-std" ? `rust-std-${RUST_TRIPLES[arch]}` : name}`;
        return `mkdir -p ${folder}; touch ${name}-1.85.1/components; (cd $usr; cp -r --parents ${files} "$OLDPWD/${folder}")`;
      });
    const sites = await serveSites({
      ...nodeSite(
        "20.19.2",
        await archivesOf(["nodejs"], () => "mkdir -p node/bin; cp $usr/bin/node node/bin"),
      ),
      ...rustSite("1.85.1", {
        rustc: await part("rustc", ["rustc"], "bin/rustc bin/rustdoc"),
        cargo: await part("cargo", ["cargo"], "bin/cargo"),
        "rust-std": await part("rust-std", ["libstd-rust-dev"], "lib/rustlib"),
      }),
    });
    const toolchains = { rust: "1.85", node: "20" };
    const project = await hybridProject("arm64", { mirrors: sites.settings.mirrors, toolchains });

    const [result] = await build(project);

    await expectTargetsCode(project, result, ARM64);
    const programs = result.acceleration.swapped.flatMap((swap) => swap.programs);
    for (const name of ["rustc", "cargo", "node"])
      expect(programs).toContainEqual(expect.stringMatching(`^/usr/local/lib/debfarm/.*/bin/${name}$`));
  });
});

test("on bookworm, a compiler built from the exact source gives the bytes of plain QEMU", async () => {
  // The cross compiler lays out the stack of this function differently.
  const script = `cat >main.c <<END
    #include <stdio.h>
    int main(int count, char **words) { char text[count]; snprintf(text, count, "%s", *words); return puts(text); }
END
    gcc -O2 -g -fstack-protector-strong -o "$OUT/c" main.c
    printf '#include <string>\\nint main() { return std::to_string(1.5).empty(); }\\n' | g++ -xc++ -O2 -g -o "$OUT/c++" -`;
  const defaults = { ccache: false, "build-compiler": true };
  const project = await makeProject({ script, matrix: { targets: ["debian/bookworm/arm64"], defaults } });

  await expectSameBytesAsQemu(project, ["cc1", "cc1plus"]);
});

test("a lock that has no compiler for the shim, as those of 0.1.0, gets no swap that needs it and the same bytes", async () => {
  const script = `echo 'int main(void) { return 0; }' | gcc -xc -O2 -g -o "$OUT/program" -; uname -m >"$OUT/machine"`;
  const project = await makeProject({ matrix, script });
  await lock(project);
  const today = await lockedSum(project);
  const locked = JSON.parse(await project.read("matrix.lock"));
  const entry = locked.targets[TRIXIE_ARM64].tiny;
  const isOld = (name: string) => !/^(tcc|gcc-\d+|gcc-\d+-aarch64.*|groff-base)$/.test(name);
  entry.accelerated.amd64 = entry.accelerated.amd64.filter(isOld);
  for (const { amd64: helpers } of entry.sections.flatMap(({ helpers }) => helpers ?? [])) {
    helpers.packages = helpers.packages.filter(({ name }) => isOld(name));
    helpers.order = [helpers.order[0].split(" ").filter(isOld).join(" ")];
  }
  await project.write({ "matrix.lock": JSON.stringify(locked) });

  expect(await lockedSum(project)).toBe(today);
  const programs = swappedPrograms((await readReport(project)).builds[0]);
  expect(programs).toEqual(expect.arrayContaining(["cc1", "as"]));
  expect(programs.filter((name) => /^(uname|ld|ar|gcc)\b/.test(name))).toEqual([]);
});

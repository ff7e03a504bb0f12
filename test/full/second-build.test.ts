import { expect, test } from "vitest";
import { debFile, sha256 } from "../support/deb.js";
import { artifact, build, debsOf, readLog } from "../support/debfarm.js";
import { lock } from "../support/lock.js";
import { QUICK_RULES } from "../support/packaging.js";
import { type Files, makeProject, type Project } from "../support/project.js";
import { RUST_FILES, RUST_SCRIPT } from "../support/rust-project.js";

/** Makes each edit, and compares a build that has the caches with one that has none. Returns the logs of the first kind. */
async function expectSameBytesAfter(
  project: Project,
  edits: [files: Files, output: RegExp][],
): Promise<string[]> {
  const logs: string[] = [];
  for (const [files, output] of edits) {
    await project.commit(files);
    const [plain] = await build(project, [], { CCACHE_DISABLE: "1" });
    const sum = await sha256(artifact(project, plain));
    const [cached] = await build(project);
    expect(await debFile(artifact(project, cached), "usr/share/tiny/output")).toMatch(output);
    expect(await sha256(artifact(project, cached)), Object.keys(files).join()).toBe(sum);
    logs.push(await readLog(project, cached));
  }
  return logs;
}

test("Go's cache lasts from build to build, sees a C header outside the package, and is off under --locked", async () => {
  const main = (word: string) =>
    `package main\n\n// #cgo CFLAGS: -I\${SRCDIR}/../include\n// #include "number.h"\nimport "C"\n\nfunc main() { println("${word}", C.NUMBER) }\n`;
  const project = await makeProject({
    buildDepends: "golang-go",
    script: `export GOCACHE=$PWD/.cache; go build -v -o "$OUT/program" ./cmd; "$OUT/program" 2>"$OUT/output"; go env GOCACHE >"$OUT/cache"`,
    files: {
      "go.mod": "module tiny\n\ngo 1.19\n",
      "cmd/main.go": main("one"),
      "include/number.h": "#define NUMBER 1\n",
    },
  });

  const logs = await expectSameBytesAfter(project, [
    [{}, /one 1/],
    [{ "cmd/main.go": main("two") }, /two 1/],
    [{ "include/number.h": "#define NUMBER 2\n" }, /two 2/],
  ]);

  const compilesRuntime = (log: string) => /^runtime$/m.test(log);
  expect(logs.map(compilesRuntime)).toEqual([true, false, false]);
  await lock(project);
  expect(compilesRuntime(await readLog(project, (await build(project, ["--locked", "--rebuild"]))[0]))).toBe(
    true,
  );
});

test("Rust's dependencies come from the cache, unless a file that only a macro reads has changed", async () => {
  const count = "ls /build/in/rust-cache/ 2>/dev/null | wc -l | sed 's/^/entries: /'";
  const project = await makeProject({
    buildDepends: "cargo",
    script: `${RUST_SCRIPT}\n${count}`,
    files: RUST_FILES,
  });

  const logs = await expectSameBytesAfter(project, [
    [{}, / first/],
    [{ "src/main.rs": RUST_FILES["src/main.rs"].replace("{} {}", "{} edited {}") }, /edited first/],
    [{ "vendor/words/word.txt": "second" }, /edited second/],
    [
      { "vendor/quoting/src/lib.rs": 'pub fn quote(text: &str) -> String { format!("\\"<{}>\\"", text) }' },
      /<second>/,
    ],
  ]);

  expect(logs.map((log) => Number(/^entries: (\d+)/m.exec(log)?.[1]))).toEqual([3, 3, 4, 7]);
});

test("an emulated 32-bit build, whose tree is a tmpfs, goes on in its kept tree too", async () => {
  const script = 'echo again >>count; cp count message.txt "$OUT"';
  const rules = QUICK_RULES.replace("out:\n\tmkdir out", ".PHONY: out\nout:\n\tmkdir -p out");
  const project = await makeProject({ script, rules, matrix: { targets: ["debian/trixie/armhf"] } });
  await build(project, ["--incremental"]);
  await project.write({ "message.txt": "edited\n" });

  const [result] = await build(project, ["--incremental"]);

  const read = (name: string) => debFile(artifact(project, result), `usr/share/tiny/${name}`);
  expect([await read("count"), await read("message.txt")]).toEqual(["again\nagain\n", "edited\n"]);
});

test.each([
  ["autotools", []],
  ["cmake", ["cmake", "meson"]],
  ["meson", ["cmake", "meson"]],
])(
  "an incremental build with debhelper and %s configures only when it has to, and gives an ordinary build's bytes",
  async (name, install) => {
    const project = await makeProject({ fixture: `arm/${name}`, matrix: { defaults: { install } } });
    const [file] = (await project.git("ls-files", "*.c")).split("\n");
    await build(project, ["--incremental"]);

    for (const [files, isConfigured] of [
      [{ [file]: `${await project.read(file)}int edited = 1;\n` }, false],
      [{ NOTES: "A new file.\n" }, true],
    ]) {
      await project.commit(files);
      const [kept] = await build(project, ["--incremental"]);
      expect(kept.notes).toBeUndefined();
      expect((await readLog(project, kept)).includes("dh_auto_configure has run in this tree already")).toBe(
        !isConfigured,
      );
      expect(debsOf(kept)).toEqual(debsOf((await build(project))[0]));
    }
  },
);

// A build must not be able to tell that its compilers go through ccache.
import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { unpackDeb } from "../support/deb.js";
import { artifact, build, readLog } from "../support/debfarm.js";
import { makeProject, type Project } from "../support/project.js";

/** The package's files by name, and the build's log. */
async function buildFiles(project: Project) {
  const [result] = await build(project, ["--rebuild"]);
  const folder = join(await unpackDeb(artifact(project, result)), "usr/share/tiny");
  const files: Record<string, string> = {};
  for (const name of await readdir(folder)) files[name] = await readFile(join(folder, name), "latin1");
  return { files, log: await readLog(project, result) };
}

describe("a compiler", () => {
  const script = `
mkdir bin; ln -s /usr/bin/gcc-13 bin/gcc; ln -s /usr/bin/gcc-13 bin/cc; ln -s /usr/bin/gcc-13 bin/odd-name
printf '#!/bin/sh\\nexec gcc-13 "$@"\\n' >bin/script; chmod +x bin/script
mkdir -p copy/bin; cp /usr/bin/gcc-13 copy/bin/gcc; ln -s /usr/lib /usr/libexec copy
major() { "$@" -S -o version.s version.c; grep -o 'GCC: .*) [0-9]*' version.s | sed 's/.* //'; }
PATH=$PWD/bin:$PATH gcc -dumpversion >"$OUT/dumpversion"
for way in gcc bin/gcc bin/cc bin/odd-name bin/script copy/bin/gcc cc; do echo "$way $(major "$way")"; done >"$OUT/ways"
for name in gcc cc /usr/bin/c++ gcc-13 bin/odd-name copy/bin/gcc; do
  "$name" -v; "$name" --version; "$name" -print-prog-name=cc1; "$name" -print-search-dirs
done >"$OUT/answers" 2>&1
{ readlink -f /usr/bin/cc; dpkg -S "$(readlink -f /usr/bin/cc)"; cc -c -fbogus version.c || true; } >>"$OUT/answers" 2>&1
{ command -v ccache; dpkg-query -W ccache; ls /etc/ccache.conf; env | grep CCACHE; } >"$OUT/traces" 2>/dev/null || true
CCACHE_DIR=$PWD/theirs CCACHE_PREFIX=false CCACHE_COMPILER=false gcc -g -c version.c -o "$OUT/variables.o"
ls -A . /tmp >"$OUT/folders"
touch /tmp/stats; CCACHE_STATSLOG=/tmp/stats bin/odd-name -c version.c; cat /tmp/stats`;
  let cold: Awaited<ReturnType<typeof buildFiles>>;
  let warm: typeof cold;
  let without: typeof cold;

  beforeAll(async () => {
    const project = await makeProject({ script, buildDepends: "gcc-13", files: { "version.c": "int v;\n" } });
    cold = await buildFiles(project);
    warm = await buildFiles(project);
    await project.setMatrix({ defaults: { ccache: false } });
    without = await buildFiles(project);
  });

  test("is gcc 13 behind a link named gcc", () => {
    expect(cold.files.dumpversion).toBe("13\n");
  });

  test("is the one that a link, a script or a copy leads to, whatever its name", () => {
    expect(cold.files.ways).toBe(
      "gcc 14\nbin/gcc 13\nbin/cc 13\nbin/odd-name 13\nbin/script 13\ncopy/bin/gcc 13\ncc 14\n",
    );
  });

  test("says and makes the same with an empty cache, a full one and none", () => {
    expect(without.files.answers).toContain("COLLECT_GCC=bin/odd-name");
    expect(cold.files).toEqual(without.files);
    expect(warm.files).toEqual(without.files);
  });

  test("leaves no sign of ccache for a build system to find", () => {
    expect(cold.files.traces).toBe("");
  });

  test("is cached under any name", () => {
    expect(warm.log).toMatch(/^preprocessed_cache_hit$/m);
  });
});

describe("a full cache gives the new result after a change to", () => {
  const script = `
step() { name=$1; shift; "$@" -o "$OUT/$name" 2>/dev/null || echo refused >"$OUT/$name"; }
step columns gcc -g -c columns.c
step comment gcc -Werror=implicit-fallthrough -c comment.c
step incbin gcc -c incbin.c
step include gcc -c include.s
step specs gcc -specs=own.specs -c plain.c
step assembler env PATH="$PWD/tools:$PATH" gcc -c plain.c
step map gcc -g -fdebug-prefix-map="$(cat map)" -c sub/mapped.c
gcc -x c-header newer.h -o value.h.gch
step precompiled gcc -c precompiled.c
gcc -g -gsplit-dwarf -c split.c; mv split.dwo "$OUT/split"
gcc --coverage -frandom-seed=1 -c columns.c; mv columns.gcno "$OUT/coverage"
step date env SOURCE_DATE_EPOCH="$(cat data)000000" gcc -c date.c
touch /tmp/stats; CCACHE_STATSLOG=/tmp/stats gcc -g -c configured.c; cat /tmp/stats`;
  const sources = (n: number) => ({
    "columns.c": `int first(void)${" ".repeat(n)}{ return${" ".repeat(n)}1; }\n`,
    "comment.c": `int f(int n) { switch (n) { case 0: n++; /* ${n === 1 ? "fall through" : "go on"} */ case 1: n++; } return n; }\n`,
    "incbin.c": '#define EMBED(file) __asm__(".incbin " #file)\nEMBED("data");\n',
    "include.s": '.include "value.inc"\n',
    "value.inc": `.byte ${n}\n`,
    "own.specs": `*cc1:\n+ -O${n}\n`,
    "tools/as": `#!/bin/sh\nexec /usr/bin/as --defsym own=${n} "$@"\n`,
    "plain.c": "int zero(void) { return 0; }\n",
    map: `sub=mapped${n}`,
    "sub/mapped.c": "int mapped;\n",
    "value.h": "int value;\n",
    "newer.h": `int value = ${n};\n`,
    "split.c": `int name${n};\n`,
    "precompiled.c": '#include "value.h"\n',
    "date.c": "char date[] = __DATE__;\n",
    data: String(n),
    "config.h": `#define UNUSED ${n}\n`,
    "configured.c": '#include "config.h"\nint configured;\n',
  });
  let before: Awaited<ReturnType<typeof buildFiles>>;
  let after: typeof before;
  let without: typeof before;

  beforeAll(async () => {
    const project = await makeProject({ script, files: sources(1) });
    before = await buildFiles(project);
    await project.commit(sources(2));
    after = await buildFiles(project);
    await project.setMatrix({ defaults: { ccache: false } });
    without = await buildFiles(project);
  });

  test.each([
    ["spaces, which move the columns of the debug information", "columns"],
    ["a comment that silenced a warning", "comment"],
    ["a file that a macro embeds", "incbin"],
    ["a file that the assembler includes", "include"],
    ["a specs file", "specs"],
    ["the package's own assembler", "assembler"],
    ["a map of paths", "map"],
    ["a precompiled header", "precompiled"],
    ["a source with split debug information", "split"],
    ["a source with coverage notes", "coverage"],
    ["the date", "date"],
  ])("%s", (_, name) => {
    expect(without.files[name]).not.toBe(before.files[name]);
    expect(after.files[name]).toBe(without.files[name]);
  });

  test("nothing but an unused macro, by taking it from the cache", () => {
    expect(after.log).toMatch(/^preprocessed_cache_hit$/m);
  });
});

test("a package's own ccache has its own settings and cache, and works with no home folder", async () => {
  const project = await makeProject({
    buildDepends: "ccache",
    files: { "main.c": "int main;\n" },
    script: `ccache gcc -c main.c
export CCACHE_DIR=$PWD/cache CCACHE_STATSLOG=$OUT/stats
ccache gcc -c main.c; ccache gcc -c main.c
ccache --get-config direct_mode >"$OUT/direct"`,
  });

  const { files } = await buildFiles(project);

  expect(files.direct).toBe("true\n");
  expect(files.stats.match(/^(cache_miss|\w+_cache_hit)$/gm)).toEqual(["cache_miss", "direct_cache_hit"]);
});

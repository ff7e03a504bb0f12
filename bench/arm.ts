import type { BuildResult } from "../src/model/report.js";
import { build } from "../test/support/debfarm.js";
import { importDebianSource } from "../test/support/debian-archive.js";
import { withDependenciesOf } from "./support/builds.js";
import { compare, formatSeconds, isChosen, median, type Row, roundsOf } from "./support/measure.js";

interface Case {
  kind: string;
  packages: string[];
  codename?: string;
  arch?: string;
  settings?: object;
  goal?: number;
}

/** dwz cannot read the DWARF 5 that clang writes. */
const CLANG = {
  CC: "clang",
  CXX: "clang++",
  DEB_CFLAGS_APPEND: "-gdwarf-4",
  DEB_CXXFLAGS_APPEND: "-gdwarf-4",
};

const CASES: Case[] = [
  { kind: "autotools", packages: ["libogg", "libyaml"] },
  { kind: "CMake", packages: ["cjson", "tinyxml2"] },
  { kind: "Meson", packages: ["libinih", "fuse3"] },
  { kind: "armhf", packages: ["libogg", "tinyxml2"], arch: "armhf" },
  {
    kind: "clang",
    packages: ["libogg", "libinih"],
    settings: { install: ["clang", "meson"], env: CLANG },
  },
  { kind: "pybuild", packages: ["markupsafe", "simplejson"] },
  { kind: "Go with cgo", packages: ["fzf", "gron"] },
  { kind: "Go without cgo", packages: ["fzf", "gron"], settings: { env: { CGO_ENABLED: "0" } } },
  { kind: "Rust, hybrid", packages: ["rust-hyperfine", "rust-hexyl"], settings: { foreign: "hybrid" } },
  { kind: "bookworm", packages: ["libyaml", "tree"], codename: "bookworm", goal: 2.5 },
  {
    kind: "bookworm, build-compiler",
    packages: ["libyaml", "tree"],
    codename: "bookworm",
    settings: { "build-compiler": true },
  },
];
const INSTALLED = ["simplejson", "cjson", "fzf", "python-bitarray"];
const GOAL = 1.5;

/** Each architecture has a matrix of its own, so that both build the `Architecture: all` packages. */
async function buildBoth(
  name: string,
  { codename = "trixie", arch = "arm64", settings = {} }: Case,
): Promise<BuildResult[]> {
  const results: BuildResult[] = [];
  for (const each of ["amd64", arch]) {
    const matrix = { targets: [`debian/${codename}/${each}`], defaults: { ccache: false, ...settings } };
    results.push(...(await build(await importDebianSource(name, matrix, codename), ["--rebuild"])));
  }
  return results;
}

async function measureBuild(name: string, chosen: Case): Promise<Row> {
  const { kind, goal = GOAL } = chosen;
  const [native, { seconds, profile }] = await buildBoth(name, chosen);
  console.error(
    `  ${kind}, ${name}: ${profile.map((each) => `${each.kind} ${each.program} ${each.seconds}`).join(", ")}`,
  );
  const tests = profile.reduce((sum, each) => sum + (each.kind === "tests" ? each.seconds : 0), 0);
  const label = `${kind}: ${name}, less ${formatSeconds(tests)} of its ARM tests`;
  return compare(label, seconds.build - tests, ["amd64", native.seconds.build], goal);
}

async function measureInstalling(name: string): Promise<Row> {
  const times = { amd64: [] as number[], arm64: [] as number[] };
  for (let round = 0; round < roundsOf(3); round++)
    for (const [arch, seconds] of Object.entries(times))
      seconds.push((await build(await withDependenciesOf(name, `debian/trixie/${arch}`)))[0].seconds.deps);
  console.error(`  installing, ${name}: ${JSON.stringify(times)}`);
  const label = `installing the dependencies of ${name}`;
  return compare(label, median(times.arm64), ["amd64", median(times.amd64)], GOAL);
}

/** ARM against amd64, on packages from Debian's archive: the build phase of one run each, with no compiler cache. */
export default async function* arm(): AsyncGenerator<Row> {
  for (const each of CASES)
    for (const name of each.packages) if (isChosen(`${each.kind}: ${name}`)) yield measureBuild(name, each);
  for (const name of INSTALLED) if (isChosen(`installing: ${name}`)) yield measureInstalling(name);
}

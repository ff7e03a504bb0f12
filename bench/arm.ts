import type { BuildResult } from "../src/model/report.js";
import { build } from "../test/support/debfarm.js";
import { importDebianSource } from "../test/support/debian-archive.js";
import { withDependenciesOf } from "./support/builds.js";
import { compare, formatSeconds, isChosen, type Row } from "./support/measure.js";

interface Case {
  kind: string;
  packages: string[];
  codename?: string;
  settings?: object;
  goal?: number;
}

const CASES: Case[] = [
  { kind: "autotools", packages: ["libogg", "libyaml"] },
  { kind: "CMake", packages: ["cjson"] },
  { kind: "Meson", packages: ["libinih"] },
  {
    kind: "clang",
    packages: ["libogg", "libinih"],
    settings: { install: ["clang", "meson"], env: { CC: "clang", CXX: "clang++" } },
  },
  { kind: "pybuild", packages: ["markupsafe", "simplejson"] },
  { kind: "Go with cgo", packages: ["fzf"] },
  { kind: "Go without cgo", packages: ["gron"], settings: { env: { CGO_ENABLED: "0" } } },
  { kind: "Rust, hybrid", packages: ["rust-hyperfine", "rust-hexyl"], settings: { foreign: "hybrid" } },
  { kind: "bookworm", packages: ["libyaml", "tree"], codename: "bookworm", goal: 2.5 },
  {
    kind: "bookworm, build-compiler",
    packages: ["libyaml", "tree"],
    codename: "bookworm",
    settings: { "build-compiler": true },
  },
];
const INSTALLED = ["simplejson", "cjson", "fzf"];
const GOAL = 1.5;

/** Each architecture has a matrix of its own, so that both build the `Architecture: all` packages. */
async function buildBoth(name: string, codename: string, settings: object): Promise<BuildResult[]> {
  const results: BuildResult[] = [];
  for (const arch of ["amd64", "arm64"]) {
    const matrix = { targets: [`debian/${codename}/${arch}`], defaults: { ccache: false, ...settings } };
    results.push(...(await build(await importDebianSource(name, matrix, codename), ["--rebuild"])));
  }
  return results;
}

async function measureBuild(
  name: string,
  { kind, codename = "trixie", settings = {}, goal = GOAL }: Case,
): Promise<Row> {
  const [native, { seconds, profile }] = await buildBoth(name, codename, settings);
  console.error(
    `  ${kind}, ${name}: ${profile.map((each) => `${each.kind} ${each.program} ${each.seconds}`).join(", ")}`,
  );
  const tests = profile.reduce((sum, each) => sum + (each.kind === "tests" ? each.seconds : 0), 0);
  const label = `${kind}: ${name}, less ${formatSeconds(tests)} of its ARM tests`;
  return compare(label, seconds.build - tests, ["amd64", native.seconds.build], goal);
}

async function measureInstalling(name: string): Promise<Row> {
  const seconds: number[] = [];
  for (const arch of ["amd64", "arm64"]) {
    const project = await withDependenciesOf(name, `debian/trixie/${arch}`);
    seconds.push((await build(project))[0].seconds.deps);
  }
  return compare(`installing the dependencies of ${name}`, seconds[1], ["amd64", seconds[0]], GOAL);
}

/** arm64 against amd64, on packages from Debian's archive: the build phase of one run each, with no compiler cache. */
export default async function arm(): Promise<Row[]> {
  const rows: Row[] = [];
  for (const each of CASES)
    for (const name of each.packages)
      if (isChosen(`${each.kind}: ${name}`)) rows.push(await measureBuild(name, each));
  for (const name of INSTALLED) if (isChosen(`installing: ${name}`)) rows.push(await measureInstalling(name));
  return rows;
}

import { DebfarmError } from "../../base/failure.js";
import type { Reporter } from "../../base/reporter.js";
import { aptName, type Installed, type Package } from "../apt/package.js";
import { afterSolution, type Solution } from "../apt/solution.js";
import { type AptIndexes, ask, availableVersions, type Request, solve } from "../apt/solve.js";
import { explainUnmet, unmetNames } from "../apt/unmet.js";
import { projectIndexes } from "./archives.js";
import { builtPackages, onlyBuiltVersions, relocated, replacements } from "./loose-packages.js";
import { packageLayer } from "./package-layer.js";
import type { Recipe } from "./recipe.js";
import type { Stack } from "./stack.js";

/** The target's own C and C++ libraries, which no package has to ask for. */
const CROSS_ESSENTIALS = ["libc-dev", "libstdc++-dev"];
const BACKPORT_ROUNDS = 4;

export async function withDependencies(recipe: Recipe, below: Stack, instructions: string): Promise<Stack> {
  const reporter = recipe.reporter("deps");
  const indexes = await projectIndexes(recipe, below, reporter);
  const solutions: Solution[] = [];
  let { installed } = below;
  if (below.needsUpgrade || recipe.target.settings.repos.length > 0) {
    const upgrade = await solve(indexes, installed, { what: "updates", args: ["dist-upgrade"] }, reporter);
    solutions.push(upgrade);
    installed = afterSolution(installed, upgrade, indexes.arch);
  }
  const built = await builtPackages(recipe, indexes, reporter);
  const offered = { ...indexes, local: [...indexes.local, ...built] };
  const required = [...indexes.local, ...replacements(built, installed, indexes.arch).otherVersion];
  const solution = await solveDependencies(recipe, offered, installed, { built, required }, reporter);
  solutions.push(solution);
  installed = afterSolution(installed, solution, indexes.arch);

  const { sameVersion } = replacements(offered.local, installed, indexes.arch);
  if (sameVersion.length > 0) {
    const names = sameVersion.map((own) => aptName(own, indexes.arch));
    const request = { what: "the given packages", args: ["install", "--reinstall", ...names] };
    solutions.push(await solve(offered, installed, request, reporter));
  }
  const foreignArch = recipe.strategy === "cross" ? recipe.target.arch : undefined;
  return packageLayer(recipe, below, {
    name: "deps",
    instructions,
    solutions: solutions.map((each) => relocated(each, offered.local)),
    foreignArch,
  });
}

async function solveDependencies(
  recipe: Recipe,
  indexes: AptIndexes,
  installed: Installed,
  { built, required }: { built: Package[]; required: Package[] },
  reporter: Reporter,
): Promise<Solution> {
  const { target, packaging } = recipe;
  const request = dependencyRequest(recipe, required);
  const first = await ask(indexes, installed, request, reporter);
  if ("solution" in first) return first.solution;

  // apt takes a backport only when told to, so it is told for what is unmet, and at last for everything.
  const backports = target.archives[target.arch]?.find(({ suite }) => suite.endsWith("-backports"))?.suite;
  const wanted = new Set(unmetNames(first.unsolvable));
  for (let round = 1; backports && round <= BACKPORT_ROUNDS; round++) {
    const names = round < BACKPORT_ROUNDS && wanted.size > 0 ? [...wanted].join(" ") : "*";
    const pins = ["a", "n"].map(
      (by) => `Package: ${names}\nPin: release ${by}=${backports}\nPin-Priority: 500\n\n`,
    );
    const next = await ask(indexes, installed, { ...request, pins: pins.join("") }, reporter);
    if ("solution" in next) return next.solution;
    for (const name of unmetNames(next.unsolvable)) wanted.add(name);
  }

  reporter.log(first.unsolvable.replaceAll("./request.dsc", packaging.name));
  const available = async (names: string[]): Promise<Record<string, string[]>> =>
    onlyBuiltVersions(await availableVersions(indexes, names, reporter), built);
  throw new DebfarmError(
    "build",
    await explainUnmet({ target, aptOutput: first.unsolvable, packaging, available }),
  );
}

function dependencyRequest(
  { target, packaging, scope, profiles, strategy }: Recipe,
  required: Package[],
): Request {
  const isCross = strategy === "cross";
  const fields = new Map(
    Object.entries(packaging.relations).map(([name, value]) => [name.toLowerCase(), value]),
  );
  const depends = [
    fields.get("build-depends")?.replace(/,\s*$/, ""),
    ...target.settings.install,
    ...required.map(
      ({ name, version, arch }) =>
        `${name}${isCross && arch !== target.arch ? ":native" : ""} (= ${version})`,
    ),
    ...(isCross ? [`crossbuild-essential-${target.arch}:native`, ...CROSS_ESSENTIALS] : []),
  ];
  fields.set("build-depends", depends.filter(Boolean).join(", "));
  // Not the package's own name, so that projects with the same dependencies share the answer.
  const lines = [["source", "request"], ...fields].flatMap(([name, value]) =>
    value ? [`${name}: ${value}\n`] : [],
  );
  return {
    what: "the build dependencies",
    dsc: lines.join(""),
    args: [
      "build-dep",
      ...{ any: ["--arch-only"], all: ["--indep-only"], both: [] }[scope],
      ...(isCross ? ["--host-architecture", target.arch] : []),
      ...(profiles.length > 0 ? ["--build-profiles", profiles.join(",")] : []),
      "./request.dsc",
    ],
  };
}

// Lets apt choose what a check installs: from the run's own packages first, then from the archives.

import type { Failure } from "../../base/failure.js";
import type { CheckedFile } from "../../base/hash.js";
import { scriptText } from "../../base/scripts.js";
import type { TarEntry } from "../../base/tar.js";
import { isInstallable } from "../../core/build/built-debs.js";
import type { PlainImage } from "../../core/build/plain-image.js";
import { describeDeb } from "../../inputs/apt/local-debs.js";
import { debFileName, type Installed, type Package } from "../../inputs/apt/package.js";
import { afterSolution, type Solution } from "../../inputs/apt/solution.js";
import { type AptIndexes, ask, availableVersions, type Request } from "../../inputs/apt/solve.js";
import { explainUnmet } from "../../inputs/apt/unmet.js";
import { projectIndexes } from "../../inputs/images/archives.js";
import { onlyBuiltVersions, relocated, replacements } from "../../inputs/images/loose-packages.js";
import { downloadOf } from "../../inputs/images/package-download.js";
import { qemuCpuFor } from "../../inputs/images/recipe.js";
import type { Target } from "../../model/matrix.js";
import type { Subject } from "./check.js";

export interface Supply {
  /** Names the archives, with their credentials. */
  target: Target;
  indexes: AptIndexes;
  /** apt_preferences stanzas. */
  pins?: string;
}

/** What one run of apt would do. */
export interface Step {
  solution: Solution;
  target: Target;
  after: Installed;
}

export type Choice = Step | { unsolvable: string };

/** All that can be installed on the image, and which of that are the build's own packages and the other builds'. */
export async function supplyFor(
  { artifacts, otherDebs, reporter }: Subject,
  { recipe, stack }: PlainImage,
): Promise<Supply & { own: Package[]; built: Package[] }> {
  const project = await projectIndexes(recipe, stack, reporter);
  const describe = async (files: CheckedFile[]): Promise<Package[]> => {
    const found = await Promise.all(files.map((file) => describeDeb(project.apt, file, reporter)));
    return found.filter(({ arch }) => arch === "all" || arch === project.arch);
  };
  const [own, others] = await Promise.all([describe(artifacts.filter(isInstallable)), describe(otherDebs)]);
  const local = firstOfEachName([...own, ...project.local, ...others]);
  return { target: recipe.target, indexes: { ...project, local }, own, built: [...own, ...others] };
}

export function firstOfEachName(packages: Package[]): Package[] {
  return [...new Map(packages.toReversed().map((each) => [each.name, each])).values()].reverse();
}

/** Installs these, and replaces whatever the image has of the loose .debs. */
export async function chooseInstall(
  subject: Subject,
  supply: Supply,
  installed: Installed,
  wanted: Pick<Package, "name" | "version">[],
): Promise<Choice> {
  const { otherVersion, sameVersion } = replacements(supply.indexes.local, installed, supply.indexes.arch);
  const exact = new Map(
    [...otherVersion, ...sameVersion, ...wanted].map(({ name, version }) => [name, version]),
  );
  const names = [...exact].map(([name, version]) => `${name}=${version}`);
  if (names.length === 0)
    return { solution: { install: [], remove: [], steps: [] }, target: supply.target, after: installed };
  const request = {
    what: `what ${[...exact.keys()].join(", ")} would install`,
    args: ["install", "--reinstall", ...names],
  };
  return choose(subject, supply, installed, request);
}

export async function choose(
  { reporter }: Subject,
  { target, indexes, pins = "" }: Supply,
  installed: Installed,
  request: Request,
): Promise<Choice> {
  const askWith = (more: string): ReturnType<typeof ask> =>
    ask(indexes, installed, { ...request, pins: pins + more }, reporter);
  const first = await askWith("");
  // A package that was built against backports needs them to run, too.
  const backports = target.archives[target.arch]?.find(({ suite }) => suite.endsWith("-backports"))?.suite;
  const backportPins = ["a", "n"].map(
    (by) => `Package: *\nPin: release ${by}=${backports}\nPin-Priority: 500\n\n`,
  );
  const answer = "unsolvable" in first && backports ? await askWith(backportPins.join("")) : first;
  if ("unsolvable" in answer) return answer;
  const solution = relocated(answer.solution, indexes.local);
  return { solution, target, after: afterSolution(installed, solution, indexes.arch) };
}

/** Stands for some steps in a check's inputs. */
export function stepsIdentity(steps: Step[]): unknown {
  const solutions = steps.map(({ solution }) => [
    solution.steps,
    solution.install.map(({ deb }) => deb?.sha256),
  ]);
  return [solutions, scriptText("image/install.sh")];
}

/** Downloads the steps' packages. `sh FOLDER/install.sh` then installs them, as it does those of an image. */
export async function installer(
  { images, reporter }: Subject,
  { recipe }: PlainImage,
  folder: string,
  steps: Step[],
): Promise<TarEntry[]> {
  const chosen = steps.flatMap(({ solution, target }) => solution.install.map((each) => ({ each, target })));
  const files = await images.workspace.pool.fetchAll(
    chosen.map(({ each, target }) => downloadOf(each, target)),
    reporter,
  );
  const qemuCpu = qemuCpuFor(recipe);
  const lines = [
    ...(qemuCpu ? [`qemu-cpu ${qemuCpu}`] : []),
    ...steps.flatMap(({ solution }) => solution.steps),
  ];
  return [
    { name: `${folder}/install.sh`, content: scriptText("image/install.sh") },
    { name: `${folder}/steps`, content: lines.map((line) => `${line}\n`).join("") },
    ...chosen.map(({ each }, index) => ({
      name: `${folder}/debs/${debFileName(each)}`,
      file: files[index] ?? "",
    })),
  ];
}

/** Why apt cannot install something. A build's explanation fits, once it speaks of other fields. */
export async function whyUninstallable(
  { job, reporter }: Subject,
  { target, indexes }: Supply,
  aptOutput: string,
  asker: "the package" | "the test",
): Promise<Pick<Failure, "message" | "hint" | "lines">> {
  reporter.log(aptOutput);
  const available = async (names: string[]): Promise<Record<string, string[]>> =>
    onlyBuiltVersions(await availableVersions(indexes, names, reporter), indexes.local);
  const { packaging } = job.source;
  const { message, hint, lines } = await explainUnmet({ target, aptOutput, packaging, available });
  return {
    message: message
      .replaceAll("the build dependencies", "its dependencies")
      .replaceAll("the build ", `${asker} `),
    hint: hint?.replace(/Build-Depends(, Build-Conflicts and the matrix's `install`)?/g, "Depends"),
    lines,
  };
}

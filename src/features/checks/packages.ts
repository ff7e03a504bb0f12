// Lets apt choose what a check installs: from the run's own packages first, then from the archives.

import { scriptText } from "../../base/scripts.js";
import type { TarEntry } from "../../base/tar.js";
import type { PlainImage } from "../../core/build/plain-image.js";
import { isInstallable } from "../../core/run/built-debs.js";
import { describeDeb } from "../../inputs/apt/local-debs.js";
import { debFileName, type Installed, type Package } from "../../inputs/apt/package.js";
import { afterSolution, type Solution } from "../../inputs/apt/solution.js";
import { ask, type Request, type Universe } from "../../inputs/apt/solve.js";
import { relocated, replacements } from "../../inputs/images/built-packages.js";
import { projectUniverse } from "../../inputs/images/deps.js";
import { downloadOf } from "../../inputs/images/package-download.js";
import { qemuCpuFor } from "../../inputs/images/qemu-cpu.js";
import type { Target } from "../../model/matrix.js";
import type { CheckedFile } from "../../model/result.js";
import type { Subject } from "./check.js";

export interface Supply {
  /** Names the archives, with their credentials. */
  target: Target;
  universe: Universe;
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
  { services, artifacts, otherDebs, reporter }: Subject,
  { recipe, stack }: PlainImage,
): Promise<Supply & { own: Package[]; built: Package[] }> {
  const project = await projectUniverse(services, recipe, stack, reporter);
  const describe = async (files: CheckedFile[]): Promise<Package[]> => {
    const found = await Promise.all(
      files.map((file) => describeDeb(services, project.workbench, file, reporter)),
    );
    return found.filter(({ arch }) => arch === "all" || arch === project.arch);
  };
  const [own, others] = await Promise.all([describe(artifacts.filter(isInstallable)), describe(otherDebs)]);
  const local = firstOfEachName([...own, ...project.local, ...others]);
  return { target: recipe.target, universe: { ...project, local }, own, built: [...own, ...others] };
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
  const { otherVersion, sameVersion } = replacements(supply.universe.local, installed, supply.universe.arch);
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
  { services, reporter }: Subject,
  { target, universe, pins = "" }: Supply,
  installed: Installed,
  request: Request,
): Promise<Choice> {
  const askWith = (more: string): ReturnType<typeof ask> =>
    ask(services, universe, installed, { ...request, pins: pins + more }, reporter);
  const first = await askWith("");
  // A package that was built against backports needs them to run, too.
  const backports = target.archives[target.arch]?.find(({ suite }) => suite.endsWith("-backports"))?.suite;
  const backportPins = ["a", "n"].map(
    (by) => `Package: *\nPin: release ${by}=${backports}\nPin-Priority: 500\n\n`,
  );
  const answer = "unsolvable" in first && backports ? await askWith(backportPins.join("")) : first;
  if ("unsolvable" in answer) return answer;
  const solution = relocated(answer.solution, universe.local);
  return { solution, target, after: afterSolution(installed, solution, universe.arch) };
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
  { services, reporter }: Subject,
  { recipe }: PlainImage,
  folder: string,
  steps: Step[],
): Promise<TarEntry[]> {
  const chosen = steps.flatMap(({ solution, target }) => solution.install.map((each) => ({ each, target })));
  const files = await services.pool.fetchAll(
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

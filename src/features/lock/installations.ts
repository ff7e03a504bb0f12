// apt's solutions as a lock holds them, and back. The round trip is exact, so both give the same image.
import { aptName, debFileName, type Installed, type Package } from "../../inputs/apt/package.js";
import type { Solution } from "../../inputs/apt/solution.js";
import type { Installation, LockedPackage, LockedSection } from "./schema.js";

type Named = Pick<Package, "name" | "arch">;

export function installationOf(
  { install, steps }: Pick<Solution, "install" | "steps">,
  rootArch: string,
  describe: (chosen: Package) => LockedPackage,
): Installation {
  const names = new Map(install.map((chosen) => [debFileName(chosen), aptName(chosen, rootArch)]));
  const nameOf = (word: string): string =>
    names.get(word) ?? word.replace(new RegExp(`:(all|${rootArch})$`), "");
  return {
    packages: install.toSorted(byIdentity).map(describe),
    order: steps.filter((step) => step !== "finish").map((step) => step.split(" ").map(nameOf).join(" ")),
  };
}

/** Undefined if the order does not unpack each package once, as after an edit by hand. */
export function solutionOf(order: string[], packages: Package[], rootArch: string): Solution | undefined {
  const chosen = new Map(packages.map((each) => [aptName(each, rootArch), each]));
  const solution: Solution = { install: [], remove: [], steps: [] };
  for (const [action = "", ...names] of order.map((run) => run.split(" "))) {
    const words: string[] = [];
    for (const name of names) {
      const found = chosen.get(name);
      if (action === "unpack") {
        if (!found || solution.install.includes(found)) return undefined;
        solution.install.push(found);
        words.push(debFileName(found));
      } else {
        if (action === "remove") solution.remove.push(name);
        words.push(found ? `${found.name}:${found.arch}` : name);
      }
    }
    solution.steps.push([action, ...words].join(" "));
  }
  if (order.length > 0) solution.steps.push("finish");
  return solution.install.length === packages.length ? solution : undefined;
}

/** What steps that are not ours did to the installed packages. */
export function foundBetween(before: Installed, after: Installed): NonNullable<LockedSection["found"]> {
  const [earlier, later] = [before, after].map(
    ({ packages }) => new Map(packages.map((each) => [identityOf(each), each.version])),
  );
  const changed = after.packages.filter((each) => earlier?.get(identityOf(each)) !== each.version);
  const removed = before.packages.filter((each) => !later?.has(identityOf(each)));
  return [
    ...changed.map(({ name, version, arch }) => ({ name, version, arch })),
    ...removed.map(({ name, arch }) => ({ name, arch })),
  ].sort(byIdentity);
}

function identityOf({ name, arch }: Named): string {
  return `${name} ${arch}`;
}

function byIdentity(a: Named, b: Named): number {
  return identityOf(a) < identityOf(b) ? -1 : 1;
}

// The .debs that a build may install and that are in no archive.

import type { Reporter } from "../../model/events.js";
import type { Services } from "../../system/workspace.js";
import { describeDeb } from "../apt/local-debs.js";
import { aptName, type Package } from "../apt/package.js";
import type { Workbench } from "../apt/runner.js";
import type { Universe } from "../apt/solve.js";
import type { Recipe } from "./recipe.js";

/** The .debs in `install` that fit the image: one list may serve several architectures. */
export async function givenPackages(
  services: Services,
  { target, rootArch }: Recipe,
  workbench: Workbench,
  reporter: Reporter,
): Promise<Package[]> {
  const files = target.settings.installFiles.map((file) => describeDeb(services, workbench, file, reporter));
  return (await Promise.all(files)).filter(({ arch }) => ["all", rootArch.name, target.arch].includes(arch));
}

/** Those of this run's .debs that fit the image. A file in `install` wins over one of the same name. */
export async function builtPackages(
  services: Services,
  { builtDebs, target }: Recipe,
  { workbench, arch, local }: Omit<Universe, "indexes">,
  reporter: Reporter,
): Promise<Package[]> {
  const given = new Set(local.map((file) => aptName(file, arch)));
  const all = await Promise.all(builtDebs.map((file) => describeDeb(services, workbench, file, reporter)));
  return all.filter((own) => ["all", arch, target.arch].includes(own.arch) && !given.has(aptName(own, arch)));
}

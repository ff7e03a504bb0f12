import { readFile } from "node:fs/promises";
import type { BuildStatus } from "../../src/model/report.js";
import { makeDeb } from "../../test/support/deb.js";
import { build } from "../../test/support/debfarm.js";
import { debianDsc } from "../../test/support/debian-archive.js";
import { makeProject, type Project } from "../../test/support/project.js";

/** A time means nothing if the run did something else than the case says. */
export async function buildAs(status: BuildStatus, project: Project, args: string[] = []): Promise<void> {
  const other = (await build(project, args)).find((result) => result.status !== status);
  if (other) throw new Error(`${other.target} was ${other.status}, where the case needs it ${status}`);
}

/** A tiny package with the Build-Depends of one of trixie's, and with a package that no image has yet. */
export async function withDependenciesOf(name: string, target: string): Promise<Project> {
  const dsc = await readFile(await debianDsc(name, "trixie"), "utf8");
  const install = [await makeDeb({ name: "unseen", version: `1.${Date.now()}` })];
  const buildDepends = /^Build-Depends: (.*)/m.exec(dsc)?.[1];
  return makeProject({ buildDepends, matrix: { targets: [target], defaults: { install } } });
}

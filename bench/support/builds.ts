import type { BuildStatus } from "../../src/model/report.js";
import { build } from "../../test/support/debfarm.js";
import type { Project } from "../../test/support/project.js";

/** A time means nothing if the run did something else than the case says. */
export async function buildAs(status: BuildStatus, project: Project, args: string[] = []): Promise<void> {
  const other = (await build(project, args)).find((result) => result.status !== status);
  if (other) throw new Error(`${other.target} was ${other.status}, where the case needs it ${status}`);
}

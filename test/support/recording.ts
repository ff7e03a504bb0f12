import { randomBytes } from "node:crypto";
import { expect } from "vitest";
import { debfarm, readReport } from "./debfarm.js";
import { makeProject, type Project } from "./project.js";
import type { Sites } from "./sites.js";

export const binary = () => Buffer.concat([Buffer.alloc(1), randomBytes(1000)]);

export function recording(sites: Sites, script: string, defaults: object = {}): Promise<Project> {
  return makeProject({
    buildDepends: "curl, git",
    script,
    matrix: { defaults: { ...sites.settings, retries: 0, ...defaults } },
  });
}

export async function failure(project: Project, args: string[] = [], env?: NodeJS.ProcessEnv) {
  const { code } = await debfarm(["build", ...args], { cwd: project.dir, env });
  const [{ status, error }] = (await readReport(project)).builds;
  expect(status).toBe("failed");
  return { code, ...error };
}

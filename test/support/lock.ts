import { randomUUID } from "node:crypto";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { expect } from "vitest";
import { cacheFolder, cachePath } from "../../src/system/cache/cache.js";
import type { AptRepo } from "./apt-repo.js";
import { type DebSpec, sha256 } from "./deb.js";
import { artifact, build, debfarm } from "./debfarm.js";
import type { Project } from "./project.js";

/** Runs `debfarm lock`, which must succeed, and returns what it printed. */
export async function lock(project: Project, args: string[] = [], env?: NodeJS.ProcessEnv): Promise<string> {
  const { code, stdout, stderr } = await debfarm(["lock", ...args], { cwd: project.dir, env });
  expect(code, stderr).toBe(0);
  return stdout + stderr;
}

/** Builds anew with --locked, and returns the checksum of the first build's .deb. */
export async function lockedSum(
  project: Project,
  args: string[] = [],
  env?: NodeJS.ProcessEnv,
): Promise<string> {
  const [result] = await build(project, ["--locked", "--rebuild", ...args], env);
  return sha256(artifact(project, result));
}

/** Its bytes are new, so no earlier run has left it in the cache or in an image. */
export function newLibrary(name: string, version = "1.0"): DebSpec {
  return { name, version, files: { [`usr/share/${name}/id`]: `${version} ${randomUUID()}` } };
}

/** Leaves the repository with these packages alone. */
export async function replaceAll(repo: AptRepo, ...packages: DebSpec[]): Promise<void> {
  await rm(join(repo.folder, "pool"), { recursive: true });
  await repo.publish(...packages);
}

export function dropFromCache(sum: string): Promise<void> {
  return rm(cachePath(cacheFolder(), "pool", sum));
}

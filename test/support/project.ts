import { existsSync } from "node:fs";
import { chmod, cp, mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { stringify } from "yaml";
import { CHECKOUT } from "./bundle.js";
import { tempFolder } from "./cleanup.js";
import { type PackagingOptions, packagingFiles } from "./packaging.js";
import { exec } from "./process.js";

export const TRIXIE = "debian/trixie/amd64";
export const BOOKWORM = "debian/bookworm/amd64";

/** Content by path. Text that starts with `#!` becomes executable; `null` removes the path. */
export type Files = Record<string, string | Buffer | null>;

export interface ProjectOptions extends Partial<PackagingOptions> {
  /** Added to the generated files, or in their place. */
  files?: Files;
  /** Text, or an object in which `targets` defaults to trixie on amd64; `null` for no matrix file. */
  matrix?: string | object | null;
  /** A folder to copy in place of the generated package: a name in test/fixtures, or an absolute path. */
  fixture?: string;
}

const GIT_ENV = {
  GIT_CONFIG_GLOBAL: "/dev/null",
  GIT_CONFIG_NOSYSTEM: "1",
  GIT_AUTHOR_NAME: "debfarm maintainers",
  GIT_AUTHOR_EMAIL: "maintainers@debfarm.invalid",
  GIT_COMMITTER_NAME: "debfarm maintainers",
  GIT_COMMITTER_EMAIL: "maintainers@debfarm.invalid",
};

/** A git repository in a temporary folder. */
export class Project {
  readonly dir: string;
  readonly name: string;

  constructor(dir: string, name: string) {
    this.dir = dir;
    this.name = name;
  }

  path(...parts: string[]): string {
    return join(this.dir, ...parts);
  }

  read(path: string): Promise<string> {
    return readFile(this.path(path), "utf8");
  }

  /** Changes the work tree only: a new file stays untracked until `commit`. */
  write(files: Files): Promise<void> {
    return writeFiles(this.dir, files);
  }

  setMatrix(matrix: string | object): Promise<void> {
    const text = typeof matrix === "string" ? matrix : stringify({ targets: [TRIXIE], ...matrix });
    return this.write({ "matrix.yaml": text });
  }

  git(...args: string[]): Promise<string> {
    return exec("git", args, { cwd: this.dir, env: GIT_ENV });
  }

  async commit(files: Files = {}): Promise<void> {
    await this.write(files);
    await this.git("add", "--all");
    await this.git("commit", "--quiet", "--allow-empty", "--message", "Change");
  }
}

export async function writeFiles(folder: string, files: Files): Promise<void> {
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    if (content === null) {
      await rm(path, { recursive: true, force: true });
      continue;
    }
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, content);
    if (typeof content === "string" && content.startsWith("#!")) await chmod(path, 0o755);
  }
}

/**
 * A tiny package, `tiny` 1.0 unless told, with everything committed. It ships /usr/share/NAME/message.txt.
 * Its `.nonce` file differs every time, so that no stored result of an earlier test can stand in for a build.
 */
export async function makeProject(options: ProjectOptions = {}): Promise<Project> {
  const { name = "tiny", fixture, files = {}, matrix = {} } = options;
  const project = new Project(join(tempFolder(), "project"), name);
  await mkdir(project.dir);
  if (fixture) {
    await cp(resolve(CHECKOUT, "test/fixtures", fixture), project.dir, {
      recursive: true,
      verbatimSymlinks: true,
    });
  } else {
    await project.write({ ...packagingFiles({ ...options, name }), ".nonce": project.dir });
  }
  const fixtureHasMatrix = options.matrix === undefined && existsSync(project.path("matrix.yaml"));
  if (matrix !== null && !fixtureHasMatrix) await project.setMatrix(matrix);
  await project.git("init", "--quiet", "--initial-branch=main");
  await project.commit(files);
  return project;
}

/** The files of debfarm's own work tree as a fresh clone has them, for tests that pack or install it. */
export async function copyOfCheckout(): Promise<Project> {
  const copy = new Project(join(tempFolder(), "debfarm"), "debfarm");
  await mkdir(copy.dir);
  const listed = await exec("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], {
    cwd: CHECKOUT,
  });
  for (const path of listed.split("\0").filter((path) => path && existsSync(join(CHECKOUT, path)))) {
    await cp(join(CHECKOUT, path), copy.path(path), { verbatimSymlinks: true });
  }
  await copy.git("init", "--quiet");
  await copy.commit();
  return copy;
}

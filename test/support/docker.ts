import { copyFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { tempFolder } from "./cleanup.js";
import { sourcesList } from "./debian-archive.js";
import { exec, type ProcessOptions } from "./process.js";

/** Tests look at the engine through the docker command, not through the code that they test. */
export async function docker(args: string[], options?: ProcessOptions): Promise<string> {
  return (await exec("docker", args, options)).trim();
}

/** The tags that match a pattern such as `debfarm/base:debian-trixie-*`, newest first. */
export async function imageTags(pattern: string): Promise<string[]> {
  const listed = await docker([
    "images",
    "--filter",
    `reference=${pattern}`,
    "--format",
    "{{.Repository}}:{{.Tag}}",
  ]);
  return listed.split("\n").filter(Boolean);
}

/**
 * Notes which images debfarm has now. The function that it returns gives `use` the tags of those made since.
 * Other tests remove images of their own at any time, so if `use` fails and one of them has gone, it runs again.
 */
export async function watchNewImages() {
  const earlier = await imageTags("debfarm/*");
  const listNew = async () => (await imageTags("debfarm/*")).filter((tag) => !earlier.includes(tag));
  return async <T>(use: (tags: string[]) => Promise<T>): Promise<T> => {
    for (;;) {
      const tags = await listNew();
      if (tags.length === 0) throw new Error("No image was made");
      try {
        return await use(tags);
      } catch (error) {
        const left = await listNew();
        if (tags.every((tag) => left.includes(tag))) throw error;
      }
    }
  };
}

/** The commands of the containers, running or not, that have this word in theirs. */
export async function containersNaming(word: string): Promise<string[]> {
  const commands = await docker(["ps", "--all", "--no-trunc", "--format", "{{.Command}}"]);
  return commands.split("\n").filter((command) => command.includes(word));
}

/** The minimal root of a target that debfarm has built for. */
export async function baseImage(target: string): Promise<string> {
  const [tag] = await imageTags(`debfarm/base:${target.replaceAll("/", "-")}-*`);
  if (!tag) throw new Error(`The engine has no base image for ${target}; build for it first`);
  return tag;
}

export interface Job {
  image: string;
  /** A file in test/support/container, and its arguments. */
  command: [string, ...string[]];
  /** Copied into /job. */
  files: string[];
  env?: Record<string, string>;
  online?: boolean;
  /** The folder that gets the content of /job/out. */
  out?: string;
}

/** Runs a script, which must succeed, as root in a new container. Returns its standard output. */
export async function runScript({
  image,
  command: [script, ...args],
  files,
  env = {},
  online,
  out,
}: Job): Promise<string> {
  const folder = tempFolder();
  for (const file of [fileURLToPath(new URL(`container/${script}`, import.meta.url)), ...files]) {
    await copyFile(file, join(folder, basename(file)));
  }
  const id = await docker([
    "create",
    "--pull=never",
    `--network=${online ? "host" : "none"}`,
    // apt and fakeroot close every possible descriptor.
    "--ulimit=nofile=1024:1024",
    ...Object.entries(env).map(([name, value]) => `--env=${name}=${value}`),
    "--entrypoint=sh",
    image,
    `/job/${script}`,
    ...args,
  ]);
  try {
    await docker(["cp", `${folder}/.`, `${id}:/job`]);
    const output = await exec("docker", ["start", "--attach", id]);
    if (out) await docker(["cp", `${id}:/job/out/.`, out]);
    return output;
  } finally {
    await docker(["rm", "--force", id]);
  }
}

/** Installs packages in a clean container of a Debian target, and returns what a shell command prints there. */
export async function installAndRun(target: string, debs: string[], command: string): Promise<string> {
  return runScript({
    image: await baseImage(target),
    command: ["install-and-run.sh", command],
    files: debs,
    env: { SOURCES: sourcesList(target).join("\n") },
    online: true,
  });
}
